import type pg from 'pg';
import { unbounded } from '../compiler/index.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { Result, ResultColumn, Row } from './output/result.js';
import { note } from './report.js';
import { fetchResult, type Values } from './run.js';

/** Where a column of the plain result stands in the rewritten one: at `at`, or as a glb there and a lub after it. */
interface Counterpart {
  readonly column: ResultColumn;
  readonly plain: number;
  readonly at: number;
  readonly isRange: boolean;
}

/** Runs the original statement too, and puts `x_plain` after each `x_glb, x_lub` of its rewritten result. */
export async function besidePlainSql(
  client: pg.Client,
  original: string,
  ranged: Result,
  values?: Values,
): Promise<Result> {
  // Only a SELECT has ranges, so nothing that writes is run twice.
  if (!ranged.columns.some((column) => column.name.endsWith('_lub'))) return ranged;
  const unlimited = await withoutLimit(original);
  const plain = await fetchResult(client, unbounded(unlimited), values).catch((error: pg.DatabaseError) => {
    if (error.code !== SqlState.unknownTable) throw error;
    throw new StarchaseError(
      SqlState.refused,
      "plain SQL cannot read a star's name, so there is nothing to compare",
      {
        position: Number(error.position),
        hint: 'Join the tables yourself, or leave out --compare.',
      },
    );
  });

  const counterparts = align(plain.columns, ranged.columns);
  const groups = counterparts.filter((counterpart) => !counterpart.isRange);
  const ranges = counterparts.filter((counterpart) => counterpart.isRange);
  const groupOf = (row: Row, side: 'plain' | 'at'): string =>
    JSON.stringify(groups.map((group) => row[group[side]]));

  const plainRows = new Map(plain.rows.map((row) => [groupOf(row, 'plain'), row]));
  const rangedGroups = new Set(ranged.rows.map((row) => groupOf(row, 'at')));
  if (plainRows.size < plain.rows.length || rangedGroups.size < ranged.rows.length) {
    note('--compare cannot tell the groups apart: select every column that the query groups by');
    return ranged;
  }
  const unmatched = [...plainRows.keys()].filter((group) => !rangedGroups.has(group)).length;
  if (unmatched > 0 && unlimited === original)
    note(`plain SQL returns ${unmatched} ${unmatched === 1 ? 'group' : 'groups'} not shown here`);

  const widen = <T>(cells: readonly T[], plainCell: (range: Counterpart) => T): T[] =>
    cells.flatMap((cell, index) => [
      cell,
      ...ranges.filter((range) => range.at + 1 === index).map(plainCell),
    ]);
  return {
    columns: widen(ranged.columns, ({ column, at }) => ({
      ...column,
      name: ranged.columns[at]?.name.replace(/glb$/, 'plain') ?? column.name,
    })),
    rows: ranged.rows.map((row) =>
      widen(row, (range) => plainRows.get(groupOf(row, 'at'))?.[range.plain] ?? null),
    ),
  };
}

/** Plain SQL ranks the groups differently, so its LIMIT would cut off some of those that are shown. */
async function withoutLimit(sql: string): Promise<string> {
  const { scan } = await import('libpg-query');
  // The scanner fails on a control character. A space takes up the same byte.
  const { tokens } = await scan(sql.replace(/[^\n\r -\uffff]/g, ' '));
  let [depth, previous] = [0, ''];
  for (const { text, start } of tokens) {
    const word = text.toLowerCase();
    if (word === '(') depth++;
    else if (word === ')') depth--;
    else if (depth === 0 && /^(limit|offset|fetch)$/.test(word) && previous !== 'as' && previous !== '.') {
      return Buffer.from(sql).subarray(0, start).toString();
    }
    previous = word;
  }
  return sql;
}

/** A column keeps its name and its place in the order, unless it becomes a range. */
function align(plain: readonly ResultColumn[], ranged: readonly ResultColumn[]): Counterpart[] {
  let next = 0;
  return plain.map((column, index) => {
    const at = next;
    const isRange = ranged[at]?.name !== column.name;
    next += isRange ? 2 : 1;
    return { column, plain: index, at, isRange };
  });
}
