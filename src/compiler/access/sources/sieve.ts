import { HASHES } from '../../plan/hashes.js';
import { entityKey, type KeyColumn } from '../../rules.js';
import type { Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { exceptionsTo, SIEVE_LAYERS, sieveOf, type StoredChase } from '../../stored.js';
import { explained, indent, select, type Ctes } from '../../sql/layout.js';
import { and } from '../../sql/logic.js';

/**
 * The store's sieve tells the stored keys from the others without a join: it is a Bloom filter, made exact by a list
 * of the few keys that it gets wrong. A key is marked if its bit is set in each layer. Saved SQL holds these hashes,
 * so they are part of the store's format.
 */

/** Where the key holds, this column is always true. */
const isFlag = ({ added }: KeyColumn): boolean => added?.kind === 'holds';

/** The place of a key's bit in one layer. */
export function bitOf(table: Table, alias: string, layer: number, mask: string): string {
  const hashes = entityKey(table)
    .filter((column) => !isFlag(column))
    .map(({ name, type }, part) => {
      const [value, seed] = [`${alias}.${ident(name)}`, part * SIEVE_LAYERS.length + layer];
      const hash = HASHES[type.base];
      return hash ? `${hash}(${value}, ${seed})` : `hash_array_extended(ARRAY[${value}], ${seed})`;
    });
  // The two operators have the same precedence.
  return [hashes.map((hash) => `pg_catalog.${hash}`).join(' # '), mask].join(' & ');
}

/** `sieve` is a relation with the sieve's one row, or with none. */
export function isMarked(table: Table, alias: string, sieve: string): string {
  const field = (name: string): string => `(SELECT ${name} FROM ${sieve})`;
  const inArrays = entityKey(table).filter((column) => !isFlag(column) && !HASHES[column.type.base]);
  return and(
    ...columnsOf(alias, entityKey(table).filter(isFlag)),
    // An array has a hash though it holds a NULL.
    ...columnsOf(alias, inArrays).map((value) => `${value} IS NOT NULL`),
    ...SIEVE_LAYERS.map(
      (bits, layer) => `get_bit(${field(bits)}, ${bitOf(table, alias, layer, field('mask'))}) = 1`,
    ),
  );
}

/** The sieve as a CTE, so that its guard runs once. */
export const keptSieve = (alias: string, store: StoredChase, ctes: Ctes): string =>
  ctes.add(
    `${alias}_sieve`,
    "The store's Bloom filter, which marks the keys that have several rows.",
    select({ columns: [...SIEVE_LAYERS, 'mask'], from: [sieveOf(store.name)] }),
    'MATERIALIZED',
  );

/** Whether a row's key is neither stored nor changed. The planner expects nearly all rows to pass. */
export function passesSieve(table: Table, alias: string, store: StoredChase, sieve: string): string {
  const key = columnsOf(alias, entityKey(table)).join(', ');
  const [missed, cleared] = [exceptionsTo(store.name, 'missed'), exceptionsTo(store.name, 'cleared')];
  // A key with a NULL would be compared with each listed key in turn.
  const isMissed = and(
    `EXISTS (SELECT FROM ${missed})`,
    `num_nulls(${key}) = 0`,
    `(${key}) IN (SELECT * FROM ${missed})`,
  );
  const verdicts = [
    explained('written since the sieve was made', `WHEN ${isMissed} THEN NULL`),
    explained(
      'marked, but perhaps by chance',
      `WHEN ${isMarked(table, alias, sieve)} THEN nullif((${key}) IN (SELECT * FROM ${cleared}), false)`,
    ),
    'ELSE true',
  ];
  return `(CASE\n${indent(verdicts.join('\n'))}\nEND IS NOT NULL)`;
}
