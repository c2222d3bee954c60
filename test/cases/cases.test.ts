import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import type { Answers } from '../../src/options.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

type Row = (string | number | boolean | null)[];

interface CaseQuery {
  sql: string;
  answers: Answers;
  /** In any order, without the `tight` column. */
  rows: Row[];
  /** If given, the answer may be wider than `rows`, with `tight` false, but no wider than this. */
  within?: Row[];
}

const cases = readdirSync(import.meta.dirname, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.json'))
  .map((file) => ({ file, ...JSON.parse(readFileSync(new URL(file, import.meta.url), 'utf8')) }));

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

const { INT8, NUMERIC } = pg.types.builtins;
const inOrder = (rows: Row[]) => rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));

describe.each(cases)('$file', ({ setup, config, queries }) => {
  beforeAll(() =>
    database.pool.query(['drop schema public cascade', 'create schema public', ...setup].join(';')),
  );

  it.each(queries as CaseQuery[])('$answers: $sql', async ({ sql, answers, rows, within }) => {
    const db = await connect({ config, pool: database.pool });
    const result = await db.query(sql, [], { answers, rowMode: 'array' });
    const flag = result.fields.findIndex((field) => field.name === 'tight');
    const fields = result.fields.filter((_, column) => column !== flag);
    const asInJson = (cell: Row[number], column: number) =>
      cell !== null && [INT8, NUMERIC].includes(fields[column].dataTypeID) ? Number(cell) : cell;
    const got = inOrder(result.rows.map((row) => row.filter((_, column) => column !== flag).map(asInJson)));
    const hasRanges = fields.some((field) => field.name.endsWith('_glb'));
    const tight = result.rows.map((row) => row[flag]);
    if (!within) {
      expect(got).toEqual(inOrder(rows));
      expect(tight).toEqual(rows.map(() => (hasRanges ? true : undefined)));
      return;
    }

    expect(got).toHaveLength(rows.length);
    got.forEach((row, index) =>
      fields.forEach(({ name }, column) => {
        const ends = [rows, within].map((limit) => inOrder(limit)[index][column]);
        if (!/_(glb|lub)$/.test(name)) return expect(row[column]).toEqual(ends[0]);
        expect(row[column]).toBeGreaterThanOrEqual(Math.min(...ends.map(Number)));
        expect(row[column]).toBeLessThanOrEqual(Math.max(...ends.map(Number)));
      }),
    );
    if (!tight.includes(false)) expect(got).toEqual(inOrder(rows));
  });
});
