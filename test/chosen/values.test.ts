import { describe, expect, test } from 'vitest';
import { inEveryForm } from './forms.js';
import { useDatabase } from './warehouse.js';

const it = useDatabase(
  `CREATE EXTENSION citext;
   CREATE COLLATION caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false);
   CREATE TYPE pair AS (a int, b text);
   CREATE TYPE mood AS ENUM ('sad', 'glad');
   CREATE DOMAIN code AS varchar(4) NOT NULL`,
  { keys: {} },
);

/** A type, the values of one key, and the chosen one. */
const CASES: [string, (string | null)[], string | null][] = [
  ['int', ['10', '9', null, null], '9'],
  ['int', ['10', '9', '10'], '10'],
  ['int', [null, null], null],
  ['numeric', ['1.00', '1.0', '0.5', null], '1.0'],
  ['numeric(5,2)', ['2', '1'], '1.00'],
  ['float8', ['0', '-0', '-1'], '-0'],
  ['varchar(3)', ['b', 'a'], 'a'],
  ['char(3)', ['b', 'a'], 'a  '],
  ['bpchar', ['b ', 'b', 'a'], 'b'],
  ['text COLLATE "en-x-icu"', ['B', 'a'], 'a'],
  ['text COLLATE "C"', ['B', 'a'], 'B'],
  ['text COLLATE caseless', ['bo', 'Bo', 'al'], 'Bo'],
  ['citext', ['bo', 'Bo', 'al'], 'Bo'],
  ['interval', ['1 mon', '30 days', '31 days'], '1 mon'],
  ['boolean', ['t', 'f'], 'f'],
  ['mood', ['glad', 'sad'], 'sad'],
  ['code', ['b', 'a'], 'a'],
  ['int[]', ['{10}', '{9,1}', '{{11},{1}}', null], '{9,1}'],
  ['varchar(2)[]', ['{a,b}', '{a}'], '{a}'],
  ['mood[]', ['{glad}', '{sad}'], '{sad}'],
  ['pair', ['(,)', null, null], '(,)'],
  ['pair', ['(10,a)', '(9,a)'], '(9,a)'],
  ['json', ['{"a": 2}', '{"a":1}', '{"a":1}'], '{"a":1}'],
  ['jsonb', ['1.00', '1.0', '0'], '1.0'],
  ['point', ['(2,2)', '(1,1)'], '(1,1)'],
  ['numrange', ['[1.00,2)', '[1.0,2)', '[0,1)'], '[1.0,2)'],
];

async function chosenOf(definition: string, rows: unknown[][], repairs: 'cells' | 'rows') {
  await it.client.query(`DROP TABLE IF EXISTS t; CREATE TABLE t (${definition})`);
  const config = { keys: { t: ['k'] }, repairs };
  const forms = Object.values(await inEveryForm('TABLE t', it.client, config));
  const shape = ({ fields }: any) => fields.map((field: any) => [field.dataTypeID, field.dataTypeModifier]);
  const own = shape(await it.client.query('TABLE t'));
  const found = new Set<string>();
  for (const order of [rows, rows.toReversed()]) {
    await it.client.query('DELETE FROM t');
    for (const row of order)
      await it.client.query(`INSERT INTO t VALUES (${row.map((_, i) => `$${i + 1}`)})`, row);
    for (const text of forms) {
      const result = await it.client.query({ text, rowMode: 'array' });
      expect(shape(result)).toEqual(own);
      found.add(JSON.stringify(result.rows.sort()));
    }
  }
  expect([...found]).toHaveLength(1);
  return JSON.parse([...found][0]);
}

describe('in any order of the rows, and in every form', () => {
  test.each(CASES)('%s: of %j, %j', async (type, values, chosen) => {
    const rows = values.map((value) => [1, value]);
    expect(await chosenOf(`k int, v ${type}`, rows, 'cells')).toEqual([['1', chosen]]);
  });

  test.each(CASES.filter(([type, values]) => !values.includes(null) && type !== 'int'))(
    'whole rows of %s: of %j, %j',
    async (type, values, chosen) => {
      const rows = values.map((value) => [1, value]);
      expect(await chosenOf(`k int, v ${type}`, rows, 'rows')).toEqual([['1', chosen]]);
    },
  );

  test.each([
    [
      'the most frequent',
      [
        [2, null],
        [2, null],
        [1, 1],
      ],
      ['2', null],
    ],
    [
      'the least, column by column',
      [
        [1, 9],
        [1, 8],
        [2, 1],
      ],
      ['1', '8'],
    ],
    [
      'NULLs last',
      [
        [null, 1],
        [5, null],
        [5, 7],
      ],
      ['5', '7'],
    ],
  ])('whole rows: %s', async (_, rows, chosen) => {
    const keyed = rows.map((row) => [1, ...row]);
    expect(await chosenOf('k int, a int, b int', keyed, 'rows')).toEqual([['1', ...chosen]]);
  });

  test.each([
    ['citext', 'bo', 'Bo'],
    ['numeric', '1.00', '1.0'],
    ['pair', '(1,)', '(1,)'],
    ['int[]', '{}', '{}'],
  ])('a key of type %s has one spelling', async (type, other, chosen) => {
    const rows = [
      [other, 1],
      [chosen, 1],
      [null, 2],
      [null, 2],
    ];
    for (const repairs of ['cells', 'rows'] as const) {
      expect(await chosenOf(`k ${type}, v int`, rows, repairs)).toEqual(
        [
          [null, '2'],
          [null, '2'],
          [chosen, '1'],
        ].sort(),
      );
    }
  });
});

test('a column keeps its collation, and a domain its name', async () => {
  await it.client.query(`CREATE TABLE u (k int, a text COLLATE "en-x-icu", b text COLLATE caseless, c code);
    INSERT INTO u VALUES (1, 'a', 'b', 'c'), (1, 'a', 'b', 'c')`);
  const sql = 'SELECT pg_collation_for(a), pg_collation_for(b), pg_typeof(c) FROM u';
  for (const text of Object.values(await inEveryForm(sql, it.client, { keys: { u: ['k'] } }))) {
    expect((await it.client.query({ text, rowMode: 'array' })).rows).toEqual([
      ['"en-x-icu"', 'caseless', 'code'],
    ]);
  }
});
