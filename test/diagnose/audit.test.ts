import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { audit } from '../../src/diagnose/audit/audit.js';
import { auditAsRows, auditForPeople } from '../../src/cli/output/audit.js';
import { connect } from '../../src/index.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const run = async (config, options?) => audit(db.session, await loadConfig(config), options);

const SHOP = `
  CREATE TABLE store (store_id int, city text, size int);
  INSERT INTO store VALUES
    (1, 'Paris', 10), (1, 'Lyon', 10), (1, 'Lyon', 10),
    (2, 'Nice', NULL), (2, 'Nice', 7),
    (3, NULL, 9), (3, NULL, 100),
    (4, NULL, 1),
    (NULL, 'Metz', 2), (NULL, 'Metz', 2), (NULL, NULL, 3);
  CREATE TABLE sales (id int, line int, store_id int, amount numeric);
  INSERT INTO sales VALUES
    (1, 1, 1, 1.0), (1, 1, 1, 1.00),
    (1, 2, 8, 5), (1, 2, 9, 5), (1, 2, 2, 5),
    (2, 1, 9, 9007199254740993), (2, 1, 9, 9007199254740992),
    (3, NULL, 9, 1), (3, NULL, 9, 1),
    (4, 1, NULL, 1);`;
const star = { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] };
const config = { keys: { store: ['store_id'], sales: ['id', 'line'] }, stars: { t: star, again: star } };

describe('audit', () => {
  test('counts each kind of fault, with examples', async () => {
    await db.load(SHOP);
    const report = await run(config);
    expect(report).toMatchObject({ conflicts: 4, warnings: [], skipped: [] });
    expect(report.tables[1]).toEqual({
      ...{ schema: 'public', table: 'store', key: ['store_id'], joins: [], rules: [], dependencies: [] },
      ...{ rows: 11, keys: 4, nullKeys: 3, duplicates: 1, conflicts: 2 },
      columns: [
        {
          column: 'city',
          conflicts: 1,
          missing: 3,
          partial: 0,
          examples: [{ key: ['1'], candidates: ['Lyon', 'Paris'] }],
        },
        {
          column: 'size',
          conflicts: 1,
          missing: 0,
          partial: 1,
          examples: [{ key: ['3'], candidates: ['9', '100'] }],
        },
      ],
    });
    expect(report.tables[0]).toMatchObject({
      ...{ table: 'sales', rows: 10, keys: 4, nullKeys: 2, duplicates: 1, conflicts: 2 },
      columns: [
        { column: 'store_id', missing: 1, examples: [{ key: ['1', '2'], candidates: ['2', '8', '9'] }] },
        {
          column: 'amount',
          examples: [{ key: ['2', '1'], candidates: ['9007199254740992', '9007199254740993'] }],
        },
      ],
      joins: [{ dimension: 'store', via: ['store_id'], orphans: 4, examples: [['9'], ['8']] }],
    });
  });

  test('under repairs: rows, a NULL is a candidate', async () => {
    await db.load(SHOP);
    const { tables } = await run({ ...config, repairs: 'rows' }, { tables: ['public.store'] });
    expect(tables).toMatchObject([{ table: 'store', conflicts: 3 }]);
    expect(tables[0].columns[1].examples).toEqual([
      { key: ['2'], candidates: ['7', null] },
      { key: ['3'], candidates: ['9', '100'] },
    ]);
  });

  test('takes a fact table with no key as it is', async () => {
    await db.load(SHOP);
    const { tables } = await run({ keys: { store: ['store_id'] }, stars: { t: star } }, { examples: 1 });
    expect(tables[0]).toMatchObject({
      key: [],
      rows: 10,
      duplicates: 2,
      conflicts: 0,
      joins: [{ orphans: 6, examples: [['9']] }],
    });
    expect(tables[0].columns.map((column) => column.missing)).toEqual([0, 2, 1, 0]);
  });

  test('warns when most keys conflict', async () => {
    await db.load(
      `CREATE TABLE sales AS SELECT n / 2 AS id, n AS amount, 1 AS qty FROM generate_series(0, 20) n`,
    );
    expect((await run({ keys: { sales: ['id'] } })).warnings).toEqual([
      expect.stringContaining(
        '10 of the 11 keys of sales conflict (91%), most often in amount: id is probably not',
      ),
    ]);
  });

  test('takes any name and type, an empty table, a table of keys alone and a wide one', async () => {
    const wide = Array.from({ length: 150 }, (_, n) => `n * ${n} AS c${n}`).join();
    await db.load(`
      CREATE TYPE mood AS ENUM ('sad', 'ok');
      CREATE TABLE "a ""b"" é" (n uuid, "k1" json, c1 int[], "it's" mood, conflicts boolean, p point, t text COLLATE "C");
      INSERT INTO "a ""b"" é" VALUES
        (md5('')::uuid, '{"a":1}', '{1,2}', 'ok', true, '(1,2)', 'a'),
        (md5('')::uuid, '{"a":2}', '{3}', 'sad', false, '(1,2)', 'B');
      CREATE TABLE repeated (id int PRIMARY KEY, x int);
      CREATE TABLE bare AS SELECT 1 AS id FROM generate_series(1, 3);
      CREATE VIEW wide AS SELECT 1 AS id, ${wide} FROM generate_series(1, 2) n`);
    const { tables } = await run({
      keys: { 'a "b" é': ['n'], repeated: ['id'], bare: ['id'], wide: ['id'] },
    });
    expect(tables[0].columns.map(({ examples }) => examples[0]?.candidates)).toEqual([
      ['{"a":1}', '{"a":2}'],
      ['{1,2}', '{3}'],
      ['sad', 'ok'],
      ['false', 'true'],
      undefined,
      ['B', 'a'],
    ]);
    expect(tables.slice(1)).toMatchObject([
      { table: 'bare', rows: 3, keys: 1, duplicates: 2, conflicts: 0, columns: [] },
      { table: 'repeated', rows: 0, keys: 0, conflicts: 0 },
      { table: 'wide', conflicts: 1 },
    ]);
    expect(tables[3].columns.filter((column) => column.conflicts === 1)).toHaveLength(149);
  });

  test('says what it could not audit', async () => {
    await db.load(SHOP);
    expect((await run({ keys: { gone: ['id'] } })).skipped).toEqual([expect.stringContaining('"gone"')]);
    await expect(run(config, { tables: ['stores'] })).rejects.toMatchObject({
      message: 'no table "stores" is declared and exists here',
      hint: 'The declared tables are sales, store.',
    });
    await expect(run(config, { examples: '1; select' })).rejects.toThrow('examples must be a whole number');
  });
});

describe('audit, with rules', () => {
  const audited = async (key, rules) => run({ keys: { t: key }, rules: { t: rules } });
  const lines = (report) => auditForPeople(report).map(({ rows }) => rows.map((row) => row.join(' ; ')));

  test('counts what each rule settles, and the conflicts that are left', async () => {
    await db.load(`CREATE TABLE t (id text, plan text, day int, batch serial);
      INSERT INTO t VALUES
        ('copy', 'a', 1), ('copy', 'a', 1),
        ('spelt', 'a', 1), ('SPELT', 'b', 1),
        ('blank', 'a', 1), ('blank', 'n/a', 1),
        (NULL, 'a', 1), (NULL, 'b', 1),
        ('newer', 'a', 1), ('newer', 'b', 2),
        ('gap', 'a', 1), ('gap', 'b', 1), ('gap', NULL, 2),
        ('voted', 'a', 1), ('voted', 'a', 1), ('voted', 'b', 1)`);
    const report = await audited(['id'], {
      ...{ ignore: ['batch'], clean: { id: 'lower(id)' }, unknown: { plan: ['n/a'] }, null_keys: 'equal' },
      ...{ prefer: ['day desc'], fill: true, majority: true },
    });
    const [table] = report.tables;
    expect(table).toMatchObject({ rows: 16, keys: 7, nullKeys: 2, duplicates: 2, conflicts: 3 });
    expect(table.columns.map(({ partial }) => partial)).toEqual([1, 0, 0]);
    expect(table.rules.map(Object.values)).toEqual([
      ['ignore', 1, 4],
      ['clean', -1, 5],
      ['unknown', 1, 4],
      ['null_keys', -1, 5],
      ['prefer', 2, 3],
      ['fill', -1, 4],
      ['majority', 1, 3],
    ]);
    expect(
      table.columns.map(({ conflicts, examples }) => [conflicts, examples.map(({ key }) => key[0])]),
    ).toEqual([
      [3, ['gap', 'spelt', 'NULL']],
      [0, []],
      [0, []],
    ]);
    expect(auditAsRows(report).rows).toContainEqual([
      'public',
      't',
      null,
      'settled_by_prefer',
      null,
      '2',
      '[]',
    ]);
  });

  const HISTORY = `CREATE TABLE t (id int, tier text, since int, until int);
    INSERT INTO t VALUES
      (1, 'bronze', 1, 5), (1, 'gold', 5, NULL),
      (2, 'gold', 1, NULL), (2, 'silver', 3, 4), (2, 'iron', 6, NULL),
      (3, 'gold', 1, NULL), (3, 'gold', 1, NULL),
      (4, 'gold', 1, 9), (4, 'gold', 2, NULL)`;

  test('finds conflicts in a history only where periods overlap', async () => {
    await db.load(HISTORY);
    const period = { from: 'since', to: 'until' };
    expect(lines(await audited(['id'], { period })).slice(0, 3)).toEqual([
      ['t ; id ; 9 ; 4 ; 1 ; 1 ; 0'],
      [
        't ; tier ; conflicts ; 1 ; 2 from 3: gold | silver',
        ' ;  ;  ;  ; 2 from 6: gold | iron',
        't ;  ; periods overlap ; 2 ; 2: "[1, …)" | "[3, 4)"',
        ' ;  ;  ;  ; 4: "[1, 9)" | "[2, …)"',
      ],
      ['t ; period ; 2 ; 1'],
    ]);
    expect((await audited(['id'], { period: { ...period, inclusive: true } })).tables).toMatchObject([
      { conflicts: 2, overlaps: { keys: 3 } },
    ]);
    expect((await audited(['id'], { where: 'until is null' })).tables).toMatchObject([
      { rows: 9, keys: 4, nullKeys: 0, conflicts: 1, rules: [{ rule: 'where', settled: 2 }] },
    ]);
  });

  test('lists broken dependencies and the copies of a table with no key before its NULLs', async () => {
    await db.load(`CREATE TABLE t (note text, zip text, city text);
      INSERT INTO t VALUES (NULL, 'z1', 'Aton'), (NULL, 'z1', 'Aton'), (NULL, 'z1', 'Bury'), ('x', 'z2', 'Bury')`);
    const report = await audited('none', { dependencies: [{ key: ['zip'], columns: ['city'] }] });
    expect(report.conflicts).toBe(1);
    expect(lines(report)).toEqual([
      ['t ; (none) ; 4 ;  ; 1 ;  ; '],
      ['t ; city ; conflicts by zip ; 1 ; z1: Aton | Bury', 't ;  ; exact copies ; 1 ; '],
      ['t ; note ; 3 ; 0'],
    ]);
    expect((await run({ keys: { t: 'none' } })).tables).toMatchObject([{ duplicates: 1 }]);
  });

  test('finds no orphan in a row that a rule drops or mends, also beyond one hop', async () => {
    await db.load(`CREATE TABLE t (id int, code text, day int); CREATE TABLE d (code text, up int); CREATE TABLE e (up int);
      INSERT INTO t VALUES (1, 'gone', 1), (1, 'a', 2), (2, 'gone', 1); INSERT INTO d VALUES ('A', 7)`);
    const { tables } = await run({
      keys: { t: ['id'], d: ['code'], e: ['up'] },
      rules: { t: { prefer: ['day desc'] }, d: { clean: { code: 'lower(code)' } } },
      stars: {
        s: {
          fact: 't',
          dimensions: [
            { table: 'd', via: ['code'] },
            { table: 'e', via: ['d.up'] },
          ],
        },
      },
    });
    expect(tables.flatMap(({ joins }) => joins.map(({ orphans, examples }) => [orphans, examples]))).toEqual([
      [1, [['gone']]],
      [1, [['7']]],
    ]);
  });
});

test('audit finds the same with a store, also after writes', async () => {
  await db.load(SHOP);
  const stored = await connect({ config, pool: db.client });
  const writes = `INSERT INTO store VALUES (4, 'Brest', 2), (5, 'Caen', 1); DELETE FROM store WHERE size = 100`;
  await db.client.query(`BEGIN; ${writes}`);
  const live = await run(config);
  await db.client.query('ROLLBACK');
  await stored.createStore();
  await db.client.query(writes);
  const sent: string[] = [];
  const session = { ...db.session, select: (sql) => (sent.push(sql), db.session.select(sql)) };
  expect(await audit(session, await loadConfig(config))).toEqual(live);
  expect(sent.filter((sql) => /starchase_store[^]*copies AS/.test(sql))).toHaveLength(2);
  await stored.dropStore();
});
