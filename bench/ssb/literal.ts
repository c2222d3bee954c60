import type pg from 'pg';
import { JOINS, type BenchQuery } from './queries.js';

/**
 * The paper, literally: an array of candidates for every key of every table, then the join. It shares
 * no code with the compiler, so agreeing with it checks the bounds too. It is right for these queries
 * only: one sum of positive values, and no NULLs.
 */
export async function runLiteralChase(client: pg.ClientBase, query: BenchQuery): Promise<pg.QueryResult> {
  // With no statistics on arrays, the planner may join by nested loops and take hours.
  await client.query('SET enable_nestloop = off; SET jit = off');
  try {
    return await client.query(literalChase(query));
  } finally {
    await client.query('RESET enable_nestloop; RESET jit');
  }
}

/** Groups and bounds as sorted lines, so that answers can be compared. */
export const linesOf = ({ groups }: BenchQuery, { rows }: { rows: Record<string, unknown>[] }): string[] =>
  rows.map((row) => [...groups, 'total_glb', 'total_lub'].map((column) => row[column]).join('|')).sort();

function literalChase({ dimensions, groups, measure, filter = 'true' }: BenchQuery): string {
  const read = [...groups, measure, filter, ...dimensions.map((table) => JOINS[table][0])].join(' ');
  const columnsOf = (prefix: string): string[] => [
    ...new Set(read.match(new RegExp(`\\b${prefix}_\\w+`, 'g'))),
  ];

  // One row for each combination of a key's candidates; `worlds` is how many the key has.
  const worlds = (table: string, key: string, columns: readonly string[]): string => `(
    SELECT ${key}, ${columns.join(', ')}, ${columns.map((c) => `cardinality(${c}s)`).join(' * ')} AS worlds
    FROM (
      SELECT ${key}, ${columns.map((c) => `array_agg(DISTINCT ${c}) AS ${c}s`).join(', ')}
      FROM ${table} GROUP BY ${key}
    ) chase, ${columns.map((c) => `unnest(${c}s) AS ${c}`).join(', ')}
  ) ${table}`;

  const joins = dimensions.map(
    (table) =>
      `JOIN ${worlds(table, JOINS[table][1], columnsOf(table.charAt(0)))} ON ${JOINS[table].join(' = ')}`,
  );
  const share = ['lineorder', ...dimensions].map((table) => `${table}.worlds`).join(' / ');
  const ranges = [
    'sum(lo) FILTER (WHERE certain) AS total_glb',
    'CASE WHEN bool_or(certain) THEN sum(hi) END AS total_lub',
  ];
  return `
    SELECT ${[...groups, ...ranges].join(', ')}
    FROM (
      SELECT ${[...groups, `min(${measure}) AS lo`, `max(${measure}) AS hi`].join(', ')},
        sum(1::float8 / ${share}) > 1 - 1e-9 AS certain
      FROM ${worlds('lineorder', 'lo_orderkey, lo_linenumber', columnsOf('lo'))}
      ${joins.join('\n')}
      WHERE ${filter}
      GROUP BY ${['lo_orderkey', 'lo_linenumber', ...groups].join(', ')}
    ) facts
    ${groups.length > 0 ? `GROUP BY ${groups.join(', ')} HAVING bool_or(certain)` : ''}`;
}
