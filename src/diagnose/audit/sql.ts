import { keysEqual, type Dimension, type Table } from '../../compiler/index.js';
import type { Repairs } from '../../config/types.js';
import { aliased, aliases, allPresent, cellsOf, conflicts, otherColumns, textArray } from '../cells.js';
import type { Cell } from '../cells.js';

const json = (elements: readonly string[], type: string): string =>
  `ARRAY[${elements.join(', ')}]::${type}[]`;

/**
 * One statement, so that its counts are of one snapshot. Only keys with several rows have their cells compared.
 * The fact table meets itself on its key in a plain subquery, which Citus can run on each shard.
 */
export function tableSql(
  table: Table,
  key: NonNullable<Table['key']>,
  repairs: Repairs,
  examples: number,
): string {
  const keys = aliased(key, 'k');
  const cells = aliased(otherColumns(table, key), 'c');
  const source = cellsOf(table, [...keys, ...cells]);
  const conflict = (cell: Cell): string =>
    repairs === 'cells' ? conflicts(cell) : `${conflicts(cell)} OR count(${cell.alias}) NOT IN (0, count(*))`;
  const neverRepeats = table.unique.some((index) => index.every((name) => key.some((c) => c.name === name)));
  const forEachCell = (figure: (n: number, cell: Cell) => string, type = 'bigint'): string =>
    json(
      cells.map((cell, index) => figure(index + 1, cell)),
      type,
    );

  return `
    WITH repeated AS MATERIALIZED (
      SELECT ${aliases(keys)}, count(*) AS copies, count(DISTINCT ROW(${aliases(cells) || 'true'})) AS versions,
        ${forEachCell((_, cell) => conflict(cell), 'boolean')} AS conflicts,
        ${forEachCell((_, { alias }) => `count(${alias})`, 'int')} AS present
      FROM ${source} JOIN (
        SELECT ${aliases(keys)} FROM ${cellsOf(table, keys)}
        WHERE ${neverRepeats ? 'false' : allPresent(keys)}
        GROUP BY ${aliases(keys)} HAVING count(*) > 1
      ) several USING (${aliases(keys)})
      GROUP BY ${aliases(keys)}
    ), example_keys AS (
      SELECT n, first.* FROM generate_series(1, ${cells.length}) n, LATERAL (
        SELECT ${aliases(keys)} FROM repeated WHERE conflicts[n] ORDER BY ${aliases(keys)} LIMIT ${examples}
      ) first
    ), example_rows AS MATERIALIZED (
      SELECT * FROM ${source} JOIN example_keys USING (${aliases(keys)})
    ), whole AS (
      SELECT count(*) AS rows, count(*) FILTER (WHERE ${allPresent(keys)}) AS keyed,
        ${forEachCell((_, { alias }) => `count(*) - count(${alias})`)} AS nulls
      FROM ${source}
    ), among_repeated AS (
      SELECT coalesce(sum(copies - 1), 0) AS surplus, coalesce(sum(copies - versions), 0) AS duplicates,
        count(*) FILTER (WHERE true = ANY (conflicts)) AS conflicting,
        ${forEachCell((n) => `count(*) FILTER (WHERE conflicts[${n}])`)} AS conflicts,
        ${forEachCell((n) => `count(*) FILTER (WHERE present[${n}] NOT IN (0, copies))`)} AS partial,
        ${forEachCell((n) => `coalesce(sum(copies - greatest(present[${n}], 1)), 0)`)} AS surplus_nulls
      FROM repeated
    )
    SELECT json_build_object(
      'rows', rows, 'keys', keyed - surplus, 'nullKeys', rows - keyed, 'duplicates', duplicates,
      'conflicts', conflicting, 'columns', ${forEachCell(
        (n, cell) => `
        json_build_object(
          'conflicts', conflicts[${n}], 'missing', nulls[${n}] - surplus_nulls[${n}], 'partial', partial[${n}],
          'examples', ${examplesSql(keys, cell, n, repairs)})`,
        'json',
      )}
    ) FROM whole, among_repeated`;
}

function examplesSql(keys: readonly Cell[], { alias }: Cell, n: number, repairs: Repairs): string {
  return `ARRAY(
            SELECT json_build_object('key', ${textArray(keys)}, 'candidates', array_agg(${alias}::text ORDER BY ${alias}))
            FROM (SELECT DISTINCT ${aliases(keys)}, ${alias} FROM example_rows WHERE n = ${n}) candidates
            ${repairs === 'cells' ? `WHERE num_nulls(${alias}) = 0` : ''}
            GROUP BY ${aliases(keys)} ORDER BY ${aliases(keys)})`;
}

/** The same figures for a table that is taken as it is. */
export function unkeyedTableSql(table: Table): string {
  const cells = aliased(table.columns, 'c');
  const columns = cells.map(
    ({ alias }) => `
        json_build_object('conflicts', 0, 'missing', nulls_${alias}, 'partial', 0, 'examples', '[]'::json)`,
  );
  return `
    WITH whole AS MATERIALIZED (
      SELECT count(*) AS rows, ${cells.map(({ alias }) => `count(*) - count(${alias}) AS nulls_${alias}`).join(', ')}
      FROM ${cellsOf(table, cells)}
    )
    SELECT json_build_object(
      'rows', rows, 'keys', 0, 'nullKeys', 0, 'duplicates', 0, 'conflicts', 0, 'columns', ${json(columns, 'json')}
    ) FROM whole`;
}

export function joinSql(fact: Table, dimension: Dimension, examples: number): string {
  const keys = aliased(fact.key ?? [], 'k');
  const via = aliased(dimension.via, 'v');
  const target = aliased(dimension.key, 'd');
  const namesOf = (cells: typeof via): string[] => cells.map(({ alias }) => alias);
  const matches = keysEqual(dimension.key, namesOf(via), namesOf(target));
  const facts = fact.key
    ? `SELECT sum(CASE WHEN ${allPresent(keys)} THEN 1 ELSE rows END)
        FROM (SELECT ${aliases(keys)}, sum(copies) AS rows FROM orphans GROUP BY ${aliases(keys)}) facts`
    : 'SELECT sum(copies) FROM orphans';
  return `
    WITH orphans AS MATERIALIZED (
      SELECT ${aliases([...keys, ...via])}, count(*) AS copies FROM ${cellsOf(fact, [...keys, ...via])}
      WHERE ${allPresent(via)} AND NOT EXISTS (
        SELECT FROM ${cellsOf(dimension.table, target, 'dimension')}
        WHERE ${matches.join(' AND ')}
      )
      GROUP BY ${aliases([...keys, ...via])}
    )
    SELECT json_build_object(
      'orphans', coalesce((${facts}), 0),
      'examples', ARRAY(
        SELECT to_json(${textArray(via)}) FROM orphans
        GROUP BY ${aliases(via)} ORDER BY sum(copies) DESC, ${aliases(via)} LIMIT ${examples})
    )`;
}
