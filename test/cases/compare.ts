import pg from 'pg';
import { expect } from 'vitest';
import type { CaseQuery, Cell, Row } from './format.js';

const { INT2, INT4, INT8, NUMERIC, FLOAT4, FLOAT8 } = pg.types.builtins;
const NUMBERS: number[] = [INT2, INT4, INT8, NUMERIC, FLOAT4, FLOAT8];

/** Checks an answer's rows, ranges and `tight` flags against a case. */
export function expectRows(result: pg.QueryResult<Row>, query: CaseQuery, mustBeTight: boolean) {
  const { rows = [], within, slack } = query;
  const flag = result.fields.findLastIndex((field) => field.name === 'tight');
  const fields = result.fields.filter((_, column) => column !== flag);
  const isBound = (column: number) => /_(glb|lub)$/.test(fields[column]?.name ?? '');
  const lows = fields.flatMap(({ name }, column) => (name.endsWith('_glb') ? [column] : []));
  const exact = (row: Row) => row.filter((_, column) => !isBound(column));
  const typed = (row: Row) =>
    row.map((cell, at) => (cell !== null && NUMBERS.includes(fields[at]?.dataTypeID) ? Number(cell) : cell));
  const label = ({ row }: { row: Row }) => JSON.stringify([exact(row), row]);
  const inOrder = <T extends { row: Row }>(list: T[]) =>
    list.toSorted((a, b) => label(a).localeCompare(label(b)));

  const got = inOrder(
    result.rows.map((row) => ({ row: typed(row.filter((_, column) => column !== flag)), tight: row[flag] })),
  );
  const wanted = inOrder(
    rows.map((row, index) => ({ row: typed(row), widest: within && typed(within[index]) })),
  );
  if (!within && slack === undefined) {
    expect(got.map(({ row }) => row)).toEqual(wanted.map(({ row }) => row));
    if (mustBeTight && lows.length > 0) expect(got.map(({ tight }) => tight)).toEqual(rows.map(() => true));
    return;
  }

  expect(got.map(({ row }) => exact(row))).toEqual(wanted.map(({ row }) => exact(row)));
  got.forEach(({ row, tight }, index) => {
    const { row: truth, widest } = wanted[index];
    if (tight !== false) return expect(row, 'a row that is flagged tight').toEqual(truth);
    for (const low of lows) {
      const range = (cells: Row) => cells.slice(low, low + 2);
      expectBetween(range(row), range(truth), widest ? range(widest) : widened(range(truth), slack ?? 0));
    }
  });
}

function widened([lo, hi]: Cell[], slack: number): Cell[] {
  if (typeof lo !== 'number' || typeof hi !== 'number') return [lo, hi];
  const margin = (hi - lo) * slack + 1e-9;
  return [lo - margin, hi + margin];
}

function expectBetween(range: Cell[], truth: Cell[], widest: Cell[]) {
  const unbounded = (ends: Cell[]) => ends.every((end) => end === null);
  if (unbounded(truth)) return expect(range).toEqual(truth);
  if (unbounded(widest) && unbounded(range)) return;
  const ends = [widest[0], range[0], truth[0], truth[1], range[1], widest[1]];
  const chain = unbounded(widest) ? ends.slice(1, -1) : ends;
  const ascends = chain.every((end, at) => end !== null && (at === 0 || chain[at - 1]! <= end));
  expect(ascends, `[${range}] must hold [${truth}] and lie within [${widest}]`).toBe(true);
}
