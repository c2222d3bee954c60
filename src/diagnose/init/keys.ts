import type { Column, Table } from '../../schema/schema.js';
import { listed } from '../../text/wording.js';
import { columnNames, sameColumns } from '../cells.js';
import { KeyJudge } from './key-judge.js';
import { isMetadata } from './loaders.js';
import { claimsKey, claimsUniqueness } from './naming.js';
import type { Explored } from './survey.js';
import type { DeclaredKey, KeyGuess, TableJoin } from './types.js';
import { isTime, validityOf } from './validity.js';

/**
 * A wrong key merges rows that are different things, and makes every total too low. So a guess stands only
 * if its name and the data agree. Any other is offered with its doubt.
 */
export async function guessKey(table: Table, { declared, joins, sampler }: Explored): Promise<KeyGuess> {
  const snapshot = declared.snapshots?.get(table);
  const judge = new KeyJudge(table, joins, snapshot?.validity ?? validityOf(table), sampler);
  // A snapshot's id of a version is the same after any number of runs, so facts may refer to it.
  const isVersionId = (column: Column): boolean =>
    column.name === 'dbt_scd_id' || !!snapshot?.metadata.includes(column);
  const incoming = joins.filter(
    ({ to, key }) => to === table && key.every((c) => !isMetadata(c) || isVersionId(c)),
  );
  const own = declared.keys.filter((key) => key.table === table);
  const referenced = referencedKey(incoming);
  const isReferenced = (key: DeclaredKey): boolean =>
    (declared.isDbt ? incoming.map((join) => join.key) : [referenced ?? []]).some((to) =>
      sameColumns(to, key.columns),
    );
  const agreed = own.find(isReferenced);
  if (agreed) return judge.declared(agreed, true);

  // A loader's row id is unique whatever the rows say, so it would hide every conflict.
  const isLoaders = (column: Column): boolean => isMetadata(column) || isVersionId(column);
  // But a project that tests (id, _fivetran_synced) means to keep every load's row.
  const keepsLoads = ({ columns }: DeclaredKey): boolean =>
    !!declared.isDbt && !columns.every(isLoaders) && columns.filter(isLoaders).every(isTime);
  const loaders = own.filter((key) => key.columns.some(isLoaders) && !keepsLoads(key));
  const stated = own.find((key) => !loaders.includes(key));
  let guess: KeyGuess;
  // What a dbt test refers to need not be unique.
  if (stated && declared.isDbt) guess = await judge.declared(stated, false);
  else if (referenced) guess = await byReference(judge, referenced, declared.isDbt);
  else if (stated) guess = await judge.unlessRowNumber(await judge.declared(stated, false), true);
  else guess = await judge.unlessRowNumber(await byName(judge), false);
  // A unique key such as (id, line, _loaded_at) was passed over, but its `line` may still tell rows apart.
  for (const column of stated ? [] : loaders.flatMap(({ columns }) => columns)) {
    if (guess.doubt || isLoaders(column) || guess.scope || guess.columns.includes(column)) continue;
    const doubt = `rows that share it differ in ${column.name}, which is part of a unique key`;
    if (await judge.keyedBy(guess.columns).splits(column)) guess = { ...guess, doubt };
  }
  const passedOver = loaders
    .filter((key) => key === loaders.find(({ columns }) => sameColumns(columns, key.columns)))
    .map(
      ({ evidence, columns }) =>
        `passed over, as the load makes it: ${listed(columnNames(columns))} (${evidence.join('; ')})`,
    );
  return { ...guess, evidence: [...guess.evidence, ...passedOver] };
}

async function byReference(judge: KeyJudge, key: readonly Column[], isOnlyTested = false): Promise<KeyGuess> {
  const { table } = judge;
  const guess = await judge.referenced(key);
  if (isOnlyTested && !guess.scope && !key.some((column) => claimsKey(table, column) > 1)) {
    const named = await byName(judge);
    if (!named.doubt) return judge.unlessRowNumber(named, false);
    const { conflicts } = await judge.keyedBy(guess.columns).uniqueness();
    if (conflicts > 0)
      return { ...guess, doubt: guess.doubt ?? 'it repeats, and nothing says that it should not' };
  }
  const unique = guess.doubt && judge.identifiers().find((column) => claimsUniqueness(table, column) > 0);
  const better = unique ? await judge.unlessRowNumber(await judge.identifier(unique), false) : guess;
  return better.doubt ? guess : better;
}

async function byName(judge: KeyJudge): Promise<KeyGuess> {
  const guesses: KeyGuess[] = [];
  for (const column of judge.identifiers()) {
    const guess = await judge.identifier(column);
    guesses.push(guess);
    // In a history, the key that has versions says more than a surrogate that has none.
    if (!guess.doubt && (guess.scope || !judge.validity)) return guess;
  }
  guesses.push(...(await judge.nested()));
  return guesses.find((guess) => !guess.doubt) ?? guesses[0] ?? judge.lastResort();
}

/** A table has one key, so its joins must agree on it: the columns that most of them refer to. */
function referencedKey(incoming: readonly TableJoin[]): readonly Column[] | undefined {
  const votes = ({ key }: TableJoin): number => incoming.filter((join) => sameColumns(join.key, key)).length;
  return incoming.toSorted((a, b) => votes(b) - votes(a))[0]?.key;
}
