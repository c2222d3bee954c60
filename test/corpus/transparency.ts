import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import type { QueryOptions } from '../../src/options.js';
import { type Answer, AS_TEXT } from '../oracle/repairs.js';
import type { Cell } from '../oracle/warehouse.js';
import { checkEveryPlan } from '../planner/checked.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import type { CorpusQuery } from './corpus.js';

/** Splits an answer into the original's columns at each end of their ranges, and the flags that follow. */
function takeApart(answer: Answer, original: Answer) {
  let next = 0;
  const columns = original.fields.map(({ name }) => {
    const isRange = answer.fields[next]?.name !== name;
    next += isRange ? 2 : 1;
    return { isRange, positions: isRange ? [next - 2, next - 1] : [next - 1, next - 1] };
  });
  const fields = original.fields.flatMap(({ name, type }, index) =>
    (columns[index].isRange ? [`${name}_glb`, `${name}_lub`] : [name]).map((name) => ({ name, type })),
  );
  expect(answer.fields.slice(0, next)).toEqual(fields);
  return {
    hasRange: columns.some((column) => column.isRange),
    ends: [0, 1].map((end) => answer.rows.map((row) => columns.map((column) => row[column.positions[end]]))),
    flagNames: answer.fields.slice(next).map((field) => field.name),
    flags: answer.rows.flatMap((row) => row.slice(next)),
  };
}

function expectRows(query: CorpusQuery, got: Cell[][], right: Cell[][]) {
  const asSet = (rows: Cell[][]) => rows.map((row) => JSON.stringify(row)).sort();
  expect(asSet(got)).toEqual(asSet(right));
  if (!/order by/i.test(query.sql)) return;
  const order = (rows: Cell[][]) => rows.map((row) => query.sortedBy?.map((index) => row[index]) ?? row);
  expect(order(got)).toEqual(order(right));
}

/** A `possible` answer shows a NULL sum as 0. */
function nullSumsAsZero(got: Cell[][], right: Cell[][], query: CorpusQuery) {
  if (!/sum\(/i.test(query.sql) || right.length !== 1 || got.length !== 1) return got;
  return [got[0].map((cell, index) => (cell === '0' && right[0][index] === null ? null : cell))];
}

/**
 * Runs each query on the clean warehouse, stores every row of every keyed table a second time, and
 * requires the product's answers to be the first ones again: names, types, values and order.
 */
export function itIsTransparent(setup: string, keys: Record<string, string[]>, queries: CorpusQuery[]) {
  let database: TestDatabase;
  let products: Record<'cells' | 'rows', Awaited<ReturnType<typeof connect>>>;
  const originals = new Map<CorpusQuery, Answer>();

  async function run(text: string, values: unknown[] = []): Promise<Answer> {
    const result = await database.pool.query({ text, values, rowMode: 'array', types: AS_TEXT });
    return {
      fields: result.fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID })),
      rows: result.rows,
    };
  }

  // Through `rewrite`, since pg's row objects cannot hold two columns of one name.
  async function ask(repairs: 'cells' | 'rows', query: CorpusQuery, options: QueryOptions) {
    const rewrite = await products[repairs].rewrite(query.sql, options);
    expect(rewrite.rewritten).toBe(true);
    return run(rewrite.sql, query.params);
  }

  checkEveryPlan();
  beforeAll(async () => {
    database = await createDatabase();
    const { pool } = database;
    await pool.query(setup);
    for (const query of queries) originals.set(query, await run(query.sql, query.params));
    for (const table of Object.keys(keys)) await pool.query(`insert into "${table}" table "${table}"`);
    await pool.query('analyze');
    products = {
      cells: await connect({ config: { keys }, pool }),
      rows: await connect({ config: { keys, repairs: 'rows' }, pool }),
    };
  });

  afterAll(() => database.drop());

  it.for(queries.map((query) => [query.name, query] as const))('%s', async ([, query]) => {
    const original = originals.get(query)!;
    expect(original.rows.length === 0).toBe(!!query.empty);

    for (const [repairs, answers] of [
      ['cells', 'consistent'],
      ['rows', 'possible'],
    ] as const) {
      const { hasRange, ends, flagNames, flags } = takeApart(
        await ask(repairs, query, { answers }),
        original,
      );
      for (const end of ends) {
        expectRows(
          query,
          answers === 'possible' ? nullSumsAsZero(end, original.rows, query) : end,
          original.rows,
        );
      }
      expect(flagNames).toEqual([
        ...(hasRange ? ['tight'] : []),
        ...(answers === 'possible' ? ['certain'] : []),
      ]);
      expect(flags.filter((flag) => flag !== 't')).toEqual([]);
    }

    for (const answer of [
      ...(query.isComposed ? [] : [await ask('cells', query, { answers: 'strong' })]),
      await ask('rows', query, { bounds: 'lub' }),
    ]) {
      expect(answer.fields).toEqual(original.fields);
      expectRows(query, answer.rows, original.rows);
    }
  });
}
