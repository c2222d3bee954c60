import type { Column, Table } from '../../../schema/schema.js';
import { columnList, ident, tableName } from '../../../sql-text/quote.js';
import { aliases } from '../../cells.js';
import { dataColumns, marksDeletion } from '../loaders.js';
import { plainName } from '../naming.js';
import { KeyedRows, type Sampler } from '../sampler.js';
import { isTime } from '../validity.js';

/** Soft deletes. A deleted row may end the live row of its key, as in a log, or be one that the live row replaced. */

const DELETED = /^(is)?(soft)?deleted(at|on|date|flag)?$/;
const UNSET = `'', '0', 'f', 'false', 'n', 'no'`;

export interface DeletionMark {
  readonly column: Column;
  /** A condition that is never NULL. */
  readonly isDeleted: string;
}

/** The table's own mark is a time or a flag. A `deleted` with other values counts something, such as lines. */
async function ownMark(table: Table, sampler: Sampler): Promise<Column | undefined> {
  for (const column of table.columns.filter((c) => DELETED.test(plainName(table, c)))) {
    if (column.type.base === 'bool' || isTime(column) || /(at|on|date)$/.test(plainName(table, column)))
      return column;
    const isFlag = await sampler.measure<boolean>(`
      SELECT to_json(NOT EXISTS (SELECT FROM ${tableName(table)}
        WHERE lower(${ident(column.name)}::text) NOT IN (${UNSET}, '1', 't', 'true', 'y', 'yes')))`);
    if (isFlag) return column;
  }
  return undefined;
}

export async function deletionMarkOf(table: Table, sampler: Sampler): Promise<DeletionMark | undefined> {
  const column = table.columns.find(marksDeletion) ?? (await ownMark(table, sampler));
  if (!column) return undefined;
  const name = ident(column.name);
  if (column.type.base === 'bool') return { column, isDeleted: `${name} IS TRUE` };
  if (isTime(column)) return { column, isDeleted: `${name} IS NOT NULL` };
  return { column, isDeleted: `lower(coalesce(${name}::text, '')) NOT IN (${UNSET})` };
}

/** Counts of the keys that have both live and deleted rows. */
export interface Deletions {
  /** The newest row is deleted, and has the values of the newest live one. */
  readonly ended: number;
  /** It is deleted, and has values of its own. */
  readonly replaced: number;
  /** The order does not tell the newest deleted row from the newest live one. */
  readonly tied: number;
}

export function countDeletions(
  { table, key, keys, sampler }: KeyedRows,
  { column: marker, isDeleted }: DeletionMark,
  order: readonly Column[],
): Promise<Deletions> {
  const names = columnList(key);
  const facts = dataColumns(table, [...key, ...order, marker]);
  const newestFirst = order.map(({ name }) => `source.${ident(name)} DESC NULLS LAST`).join(', ');
  return sampler.measure(`
    WITH versions (${aliases(keys)}, deleted, place, cells) AS MATERIALIZED (
      SELECT ${names}, ${isDeleted}, rank() OVER (PARTITION BY ${names} ORDER BY ${newestFirst}),
        ARRAY[${facts.map(({ name }) => `${ident(name)}::text COLLATE "C"`).join(', ')}]::text[]
      FROM ${tableName(table)} source WHERE (${names}) IN (SELECT ${names} FROM ${tableName(table)} WHERE ${isDeleted})
    ), by_key AS (
      SELECT min(place) FILTER (WHERE NOT deleted) AS live,
        min(cells) FILTER (WHERE deleted AND place = 1) AS last,
        (array_agg(cells::text ORDER BY place) FILTER (WHERE NOT deleted))[1]::text[] AS before
      FROM versions GROUP BY ${aliases(keys)}
    )
    SELECT json_build_object('tied', count(*) FILTER (WHERE live = 1),
      'ended', count(*) FILTER (WHERE live > 1 AND NOT differs), 'replaced', count(*) FILTER (WHERE live > 1 AND differs))
    FROM by_key, LATERAL (
      SELECT EXISTS (SELECT FROM unnest(last, before) cell (a, b) WHERE a IS NOT NULL AND a IS DISTINCT FROM b) AS differs
    ) compared WHERE last IS NOT NULL`);
}
