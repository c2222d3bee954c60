import { cleanedText, preparedText } from '../../compiler/index.js';
import { withRules } from '../../schema/rules.js';
import type { Dimension, Table } from '../../schema/schema.js';
import type { StoredChase } from '../../schema/stored.js';
import { keysEqual } from '../../sql-text/quote.js';
import { aliases, allPresent, numberedAs, textArray, withAliases, type Aliased } from '../cells.js';
import { RepeatedKeys } from './repeated.js';
import { keyText, overlapsSql, stepsOf } from './rules.js';

/** An array of one figure for each cell, whose `n` counts from 1. */
const forEachCell = (
  cells: readonly Aliased[],
  figure: (n: number, cell: Aliased) => string,
  type = 'bigint',
): string => `ARRAY[${cells.map((cell, index) => figure(index + 1, cell)).join(', ')}]::${type}[]`;

const nullsIn = (cells: readonly Aliased[]): string =>
  forEachCell(cells, (_, { alias }) => `count(*) - count(${alias})`);

const countDistinct = (cells: readonly Aliased[], from: string): string =>
  `(SELECT count(*) FROM (SELECT DISTINCT ${aliases(cells)} FROM ${from}) versions)`;

/** One statement, so that its counts are of one snapshot. `before` has the conflicts before each rule. */
export function tableSql(table: Table, examples: number, store?: StoredChase): string {
  const repeated = new RepeatedKeys(table, store);
  const { keys, entity, declared, cells } = repeated;
  const nulls = nullsIn(cells);
  const before = stepsOf(table).map((step) => {
    const earlier = new RepeatedKeys(step.before);
    return `(WITH ${earlier.ctes()} SELECT ${earlier.count()} FROM by_key)`;
  });
  const figures = (n: number, cell: Aliased): string => `
        json_build_object(
          'conflicts', conflicts[${n}], 'missing', nulls[${n}] - copied_nulls[${n}] + absent[${n}],
          'partial', partial[${n}], 'examples', ${examplesSql(repeated, cell, n)})`;

  return `
    WITH ${repeated.ctes()}, whole AS MATERIALIZED (
      SELECT count(*) AS rows, count(*) FILTER (WHERE num_nulls(${aliases(entity)}) = 0) AS keyed,
        count(*) FILTER (WHERE num_nulls(${aliases(declared)}) > 0) AS null_keys, ${nulls} AS nulls
      FROM ${repeated.cellsIn(cleanedText(table))}
    ), among_copies AS (
      SELECT count(*) AS copied, ${nulls} AS copied_nulls FROM ${repeated.cellsIn('copies')}
    ), among_keys AS (
      SELECT ${repeated.count('true')} AS repeated, ${repeated.count()} AS conflicting,
        ${forEachCell(cells, (n) => repeated.count(`conflicts[${n}]`))} AS conflicts,
        ${partialSql(repeated)} AS partial,
        ${forEachCell(cells, (n) => repeated.count(`present[${n}] = 0`))} AS absent
      FROM by_key
    ), example_keys AS MATERIALIZED (
      SELECT n, first.* FROM among_keys, generate_series(1, ${cells.length}) n, LATERAL (
        SELECT ${aliases(keys)} FROM by_key WHERE among_keys.conflicts[n] > 0 AND by_key.conflicts[n]
        ORDER BY ${aliases(keys)} LIMIT ${examples}
      ) first
    ), example_rows AS MATERIALIZED (
      SELECT * FROM ${repeated.cellsIn('prepared')} JOIN example_keys USING (${aliases(keys)})
    )
    SELECT json_build_object(
      'rows', rows, 'keys', keyed - copied + repeated, 'nullKeys', null_keys,
      'duplicates', copied - ${countDistinct([...entity, ...repeated.compared], repeated.cellsIn('copies'))},
      'conflicts', conflicting, 'before', ARRAY[${before.join(', ')}]::bigint[],
      ${table.rules?.period ? `'overlaps', ${overlapsSql(repeated, examples)},` : ''}
      'columns', ${forEachCell(cells, figures, 'json')}
    ) FROM whole, among_copies, among_keys`;
}

/** `fill` and `majority` turn the values that lose into NULL, and those are no gaps. */
function partialSql(repeated: RepeatedKeys): string {
  const { table, cells } = repeated;
  const counts = forEachCell(cells, (n) => repeated.count(`present[${n}] NOT IN (0, copies)`));
  if (table.repairs === 'rows' || !(table.rules?.fill || table.rules?.majority)) return counts;
  const unmasked = new RepeatedKeys(withRules(table, { ...table.rules, fill: false, majority: false }));
  return `(WITH ${unmasked.ctes()} SELECT ${counts} FROM by_key)`;
}

function examplesSql(repeated: RepeatedKeys, { alias }: Aliased, n: number): string {
  const { table, keys, declared } = repeated;
  const key = aliases([...keys, ...declared]);
  const from = table.rules?.period ? `'from', ${aliases(keys.slice(-1))}[1]::text,` : '';
  return `ARRAY(
            SELECT json_build_object('key', ${keyText(repeated)}, ${from} 'candidates', array_agg(${alias}::text ORDER BY ${alias}))
            FROM (SELECT DISTINCT ${key}, ${alias} FROM example_rows WHERE n = ${n}) candidates
            ${table.repairs === 'cells' ? `WHERE num_nulls(${alias}) = 0` : ''}
            GROUP BY ${key} ORDER BY ${aliases(keys)})`;
}

/** The same figures for a table that is taken as it is. Its exact copies count in every total. */
export function unkeyedTableSql(table: Table): string {
  const cells = numberedAs(table.columns, 'c');
  const source = withAliases(cleanedText(table), cells);
  const compared = cells.filter(({ column }) => !table.rules?.ignore.includes(column));
  const isAlwaysThere = (name: string): boolean =>
    compared.some(({ column }) => column.name === name && column.notNull);
  const versions =
    compared.length === 0 || table.unique.some((index) => index.every(isAlwaysThere))
      ? 'rows'
      : countDistinct(compared, source);
  const figures = (n: number): string =>
    `json_build_object('conflicts', 0, 'missing', nulls[${n}], 'partial', 0, 'examples', '[]'::json)`;
  return `
    WITH whole AS MATERIALIZED (SELECT count(*) AS rows, ${nullsIn(cells)} AS nulls FROM ${source})
    SELECT json_build_object(
      'rows', rows, 'keys', 0, 'nullKeys', 0, 'duplicates', rows - ${versions}, 'conflicts', 0, 'before', '[]'::json,
      'columns', ${forEachCell(cells, figures, 'json')}
    ) FROM whole`;
}

export function joinSql(fact: Table, dimension: Dimension, examples: number): string {
  const keys = numberedAs(fact.key ?? [], 'k');
  const via = numberedAs(dimension.via, 'v');
  const target = numberedAs(dimension.key, 'd');
  const each = (cells: typeof via): string[] => cells.map(({ alias }) => alias);
  const matches = keysEqual(dimension.key, each(via), each(target));
  const facts = fact.key
    ? `SELECT sum(CASE WHEN ${allPresent(keys)} THEN 1 ELSE rows END)
        FROM (SELECT ${aliases(keys)}, sum(copies) AS rows FROM orphans GROUP BY ${aliases(keys)}) facts`
    : 'SELECT sum(copies) FROM orphans';
  return `
    WITH orphans AS MATERIALIZED (
      SELECT ${aliases([...keys, ...via])}, count(*) AS copies
      FROM ${withAliases(preparedText(fact, { columns: dimension.via }), [...keys, ...via])}
      WHERE ${allPresent(via)} AND NOT EXISTS (
        SELECT FROM ${withAliases(cleanedText(dimension.table, { columns: dimension.key }), target, 'dimension')}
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
