import { afterAll, beforeAll, expect, it } from 'vitest';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { paperRange } from './paper.js';
import type { Aggregate, Join, Query } from './query.js';
import { trueRange } from './ranges.js';
import { Repairs } from './repairs.js';
import { standardAnswer } from './standard.js';
import { truthOf } from './truth.js';
import type { Table, Warehouse } from './warehouse.js';

// The oracle against the values that the paper prints for its examples.

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

function table(name: string, key: string[], columns: Record<string, string>, rows: string[]): Table {
  const cells = (row: string) =>
    row.split(' ').map((cell, i) => [Object.keys(columns)[i], cell === '-' ? null : cell]);
  return { name, key, columns, rows: rows.map((row) => Object.fromEntries(cells(row))) };
}

function star(left: string[], right: string[], facts: string[]): Warehouse {
  const tables = [
    table('one', ['j'], { j: 'int', a: 'text', b: 'text' }, left),
    table('two', ['k'], { k: 'int', c: 'text' }, right),
    table('fact', ['j', 'k'], { j: 'int', k: 'int', m: 'int' }, facts),
  ];
  return { repairs: 'cells', tables };
}

const RUNNING = star(
  ['1 a p', '1 b p', '2 a -', '3 b q'],
  ['1 x', '2 x'],
  ['1 1 1', '1 2 2', '1 2 3', '2 3 1'],
);
const SIGNED = star(['1 y', '2 n', '2 y'], ['1 y', '2 n', '2 y'], ['1 1 30', '2 2 -10', '1 2 100']);

const join = (table: string, key: string): Join => ({
  table,
  alias: table,
  kind: 'left',
  parent: 'f',
  via: [key],
  key: [key],
  on: [],
});
const SOURCES = { root: { table: 'fact', alias: 'f' }, joins: [join('one', 'j'), join('two', 'k')] };

it.each<[Warehouse, Aggregate['name'], string[], object]>([
  [RUNNING, 'sum', [`one.a = 'a'`], { right: [1, 5], paper: [1, 5], strong: '1', promised: 'paper' }],
  [RUNNING, 'sum', [`one.a = 'b'`], { right: null, paper: null, strong: null, promised: 'paper' }],
  [RUNNING, 'count distinct', [], { right: [2, 2], paper: [1, 3], strong: '1', promised: undefined }],
  [SIGNED, 'min', [`one.a = 'y'`, `two.c = 'y'`], { right: [-10, 30], paper: [-10, 30], promised: 'paper' }],
  [SIGNED, 'max', [`one.a = 'y'`, `two.c = 'y'`], { right: [30, 100], paper: [30, 100], promised: 'paper' }],
  [SIGNED, 'count', [`one.a = 'y'`, `two.c = 'y'`], { right: [1, 3], paper: [1, 3], promised: 'paper' }],
  [
    SIGNED,
    'sum',
    [`one.a = 'y'`, `two.c = 'y'`],
    { right: [30, 130], paper: [20, 130], promised: undefined },
  ],
  [SIGNED, 'sum', [`two.c = 'y'`], { right: [30, 120], paper: [20, 130], promised: 'signed sum' }],
])('knows the ranges of example %#', async (warehouse, name, where, expected) => {
  const output = { aggregates: [{ name, argument: 'f.m' }] };
  const query: Query = { ...SOURCES, where, groups: [], outputs: [output], star: true };
  const truth = await truthOf(new Repairs(database.pool, warehouse), warehouse, query, {
    sql: '',
    params: [],
  });
  const { members } = truth.members.get('[]')!;
  expect(truth.repairCount).toBe(4);
  expect({
    right: trueRange(truth.kept.get('[]')!.flat(), 4, 'consistent', false),
    paper: paperRange(output, members, 'consistent'),
    strong: truth.strong.rows[0][0],
    promised: truth.promises.tight(output, members),
  }).toMatchObject(expected);
});

it.each([
  ['f.j f.k f.m', [`one.a = 'a'`], ['2 3 1']],
  ['f.j f.k two.c f.m', [`one.a = 'a' or one.a = 'b'`], ['1 1 x 1']],
  ['f.j one.a', [], ['2 a', '3 b']],
  ['one.a one.b', [], ['a p', 'b p', 'b q']],
  ['f.j f.k one.b', [`(one.a = 'a' and f.m = 1) or (one.a = 'b' and f.m = 3)`], []],
])('knows the standard query on %s where %s', async (columns, where, right) => {
  const query = { ...SOURCES, columns: columns.split(' '), where };
  const rows = [...(await standardAnswer(new Repairs(database.pool, RUNNING), RUNNING, query))];
  expect(rows.flatMap(([row, certain]) => (certain ? [JSON.parse(row).join(' ')] : [])).sort()).toEqual(
    right,
  );
});

it.each([
  ['cells', ['a p', 'a q', 'b p', 'b q']],
  ['rows', ['a p', 'b q', 'b -']],
] as const)('lists each repair once under repairs: %s', async (repairs, versions) => {
  const warehouse = { ...star(['1 a p', '1 a p', '1 b q', '1 b -', '- y -', '- z -'], [], []), repairs };
  const listed = await new Repairs(database.pool, warehouse).run(
    `select string_agg(a || ' ' || coalesce(b, '-'), ', ' order by a) from one`,
  );
  expect(listed.repairs.flat(2)).toEqual(versions.map((version) => `${version}, y -, z -`));
});
