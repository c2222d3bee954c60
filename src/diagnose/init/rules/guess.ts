import { needsChase } from '../../../schema/schema.js';
import type { Explored } from '../survey.js';
import type { KeyGuess, RuleGuess, TableGuess } from '../types.js';
import { guessDependencies } from './dependencies.js';
import { placeholdersInKey, placeholdersOutsideKey } from './placeholders.js';
import { guessIgnored, guessPreference } from './preference.js';
import { guessSpellings } from './spellings.js';

/** Adds to each key the rules that its table's names and data suggest. */
export async function guessRules(keys: readonly KeyGuess[], explored: Explored): Promise<TableGuess[]> {
  const { declared, sampler } = explored;
  const cleaningsOf = await guessSpellings(keys, explored);
  const guesses: TableGuess[] = [];
  for (const key of keys) {
    const { table, columns, scope } = key;
    const rows = sampler.keyedBy(table, columns);
    const ofKey: RuleGuess[] = scope ? [scope] : [];
    if (columns.length > 0 && needsChase({ ...table, key: columns })) {
      ofKey.push(...(await placeholdersInKey(rows)), ...(await placeholdersOutsideKey(rows)));
      ofKey.push(...guessIgnored(rows, declared.snapshots?.get(table)?.metadata));
      // The conflicts of a history are its overlaps, and the last write to an old version does not make it right.
      if (!scope) ofKey.push(...(await guessPreference(rows)));
    }
    const rules = [
      ...cleaningsOf(table),
      ...ofKey.map((rule) =>
        key.doubt
          ? { ...rule, doubt: [rule.doubt ?? [], 'it goes with the key above'].flat().join('; ') }
          : rule,
      ),
      // In a history, an attribute that differs has changed.
      ...(scope ? [] : await guessDependencies(rows)),
    ];
    guesses.push({ ...key, rules });
  }
  return guesses;
}
