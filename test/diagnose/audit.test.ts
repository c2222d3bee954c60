import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { audit } from '../../src/diagnose/audit/audit.js';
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
      ...{ schema: 'public', table: 'store', key: ['store_id'], joins: [] },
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
