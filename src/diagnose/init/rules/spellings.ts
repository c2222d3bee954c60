import { ident, type Column, type Table } from '../../../compiler/index.js';
import { aliased, cellsOf } from '../../cells.js';
import { counted } from '../../wording.js';
import { family } from '../naming.js';
import type { Sampler } from '../sampler.js';
import type { Join, KeyGuess, RuleGuess } from '../types.js';

/** `clean`: keys that differ only in case or spaces. */

export interface Cleaning extends RuleGuess {
  readonly table: Table;
}

/** The columns that refer to such a key get the same rule: cleaning one side alone would break the join. */
export async function guessSpellings(
  { table, columns: key }: KeyGuess,
  joins: readonly Join[],
  sampler: Sampler,
): Promise<Cleaning[]> {
  const guesses: Cleaning[] = [];
  for (const column of key.filter((part) => family(part) === 'text')) {
    const others = aliased(
      key.filter((part) => part !== column),
      'k',
    );
    const cells = cellsOf(table, [{ column, alias: 'spelt' }, ...others]);
    const groups = ['folded', ...others.map(({ alias }) => alias)];
    const found = await sampler.measure<{ keys: number; cased: number; spaced: number; isUpper: boolean }>(`
      WITH by_key AS MATERIALIZED (
        SELECT count(DISTINCT spelt) AS spellings, count(DISTINCT btrim(spelt)) AS trimmed,
          count(DISTINCT lower(spelt)) AS lowered, bool_and(spelt = upper(spelt)) AS is_upper
        FROM (SELECT *, lower(btrim(spelt)) AS folded FROM ${cells}) spellings
        WHERE ${await sampler.someKeys(table, [{ alias: 'folded' }])} AND folded <> '' GROUP BY ${groups.join(', ')}
      )
      SELECT json_build_object('keys', count(*) FILTER (WHERE spellings > 1), 'cased', count(*) FILTER (WHERE trimmed > 1),
        'spaced', count(*) FILTER (WHERE lowered > 1), 'isUpper', count(*) FILTER (WHERE is_upper) > count(*) / 2)
      FROM by_key`);
    if (found.keys === 0) continue;

    const cleaned = (of: Table, { name }: Column): Pick<Cleaning, 'table' | 'rule'> => {
      const trimmed = found.spaced > 0 ? `trim(${ident(name)})` : ident(name);
      const value = found.cased > 0 ? `${found.isUpper ? 'upper' : 'lower'}(${trimmed})` : trimmed;
      return { table: of, rule: { name: 'clean', column: name, value } };
    };
    const how = [...(found.cased > 0 ? ['case'] : []), ...(found.spaced > 0 ? ['spaces'] : [])].join(' or ');
    guesses.push({
      ...cleaned(table, column),
      evidence: `${counted(found.keys, 'key has', 'keys have')} spellings that differ only in ${how}`,
      doubt: 'they may be different things; columns that are joined to it need the same rule',
    });
    for (const join of joins.filter(({ to }) => to === table)) {
      const via = join.via[join.key.indexOf(column)];
      const evidence = `it refers to ${table.name}.${column.name}`;
      if (via) guesses.push({ ...cleaned(join.from, via), evidence, doubt: 'clean both or neither' });
    }
  }
  return guesses;
}
