import { entityKey } from '../../../schema/rules.js';
import type { KeyColumn, Table } from '../../../schema/schema.js';
import { SIEVE_LAYERS, type StoredChase } from '../../../schema/stored.js';
import { HASHES } from '../../plan/hashes.js';
import { call, col, cols, explained, NULL, sql, type Operand, type Sql } from '../../sql/expressions.js';
import { and, cases, TRUE } from '../../sql/logic.js';
import { exists, select, selectAll, type Ctes } from '../../sql/queries.js';
import { storeRelations } from '../store-relations.js';
import { TableRows } from '../table-rows.js';

/**
 * The store's sieve tells the stored keys from the others without a join: it is a Bloom filter, made exact by a list
 * of the few keys that it gets wrong. A key is marked if its bit is set in each layer. Saved SQL holds these hashes,
 * so they are part of the store's format.
 */

/** Where the key holds, this column is always true. */
const isFlag = ({ added }: KeyColumn): boolean => added?.kind === 'holds';

/** The place of a key's bit in one layer. */
export function bitOf(table: Table, alias: string, layer: number, mask: Operand): Sql {
  const hash = entityKey(table)
    .filter((column) => !isFlag(column))
    .map(({ name, type }, part) => {
      const [value, seed] = [col(alias, name), part * SIEVE_LAYERS.length + layer];
      const ofType = HASHES[type.base];
      return ofType
        ? call(`pg_catalog.${ofType}`, value, seed)
        : sql`pg_catalog.hash_array_extended(ARRAY[${value}], ${seed})`;
    })
    .reduce((left, right) => sql`${left} # ${right}`);
  return sql`${hash} & ${mask}`;
}

/** `sieve` is a relation with the sieve's one row, or with none. */
export function isMarked(table: Table, alias: string, sieve: Sql): Sql {
  const field = (name: string): Sql => select({ columns: [name], from: [sieve] });
  const inArrays = entityKey(table).filter((column) => !isFlag(column) && !HASHES[column.type.base]);
  return and(
    ...cols(alias, entityKey(table).filter(isFlag)),
    // An array has a hash though it holds a NULL.
    ...cols(alias, inArrays).map((value) => sql`${value} IS NOT NULL`),
    ...SIEVE_LAYERS.map(
      (bits, layer) => sql`get_bit(${field(bits)}, ${bitOf(table, alias, layer, field('mask'))}) = 1`,
    ),
  );
}

/** The sieve as a CTE, so that its guard runs once. */
export const keptSieve = (alias: string, store: StoredChase, ctes: Ctes): Sql =>
  ctes.add(
    `${alias}_sieve`,
    "The store's Bloom filter, which marks the keys that have several rows.",
    select({ columns: [...SIEVE_LAYERS, 'mask'], from: [storeRelations(store).sieve] }),
    'MATERIALIZED',
  );

/** Whether a row's key is neither stored nor changed. The planner expects nearly all rows to pass. */
export function passesSieve({ table, alias, entity }: TableRows, store: StoredChase, sieve: Sql): Sql {
  const key = cols(alias, entity);
  const { missed, cleared } = storeRelations(store);
  const isIn = (keys: Sql): Sql => sql`(${key}) IN ${selectAll(keys)}`;
  // A key with a NULL would be compared with each listed key in turn.
  const isMissed = and(exists(missed), sql`num_nulls(${key}) = 0`, isIn(missed));
  const isSuspect = explained('marked, but perhaps by chance', isMarked(table, alias, sieve));
  const verdict = cases(
    [
      [explained('written since the sieve was made', isMissed), NULL],
      [isSuspect, sql`nullif(${isIn(cleared)}, false)`],
    ],
    TRUE,
  );
  return sql`${verdict} IS NOT NULL`;
}
