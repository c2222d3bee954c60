import pg from 'pg';
import { expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { useWarehouse } from './warehouse.js';

const shop = useWarehouse();
const quoted = pg.escapeIdentifier;

const ODD = [
  'a"; drop table sales; --',
  "it's \\ :x $1",
  'Größe 売上',
  'line\nbreak\x1b',
  'a.b',
  'line\u2028and\u2029paragraph',
  'select',
  'x'.repeat(63),
  'é'.repeat(31),
  '__proto__',
];
const OURS = [
  'tight',
  'certain',
  'groups',
  'pieces',
  'starchase',
  'chase',
  'repeated',
  'candidates',
  'choice',
  'sets',
  'option',
  'share',
  'forks',
  'serial',
  'passes',
  'size',
  'value_1',
  'key_1',
  'part_1',
  'number',
  'main',
  'partial',
  'judged',
];

it.each([...ODD, ...OURS])('takes %j as the name of a schema, a table, a star and a column', async (name) => {
  const [n, schema] = [quoted(name), `${quoted(name)}.`];
  await shop.database.pool.query(`
    create schema ${n};
    create table ${schema}${n} (k int, ${n} text);
    create table ${schema}f (${n} int, k int, m int);
    create table ${schema}g (id int, k int, ${n} int);
    insert into ${schema}${n} values (1, 'a'), (1, 'b'), (2, 'a');
    insert into ${schema}f values (1, 1, 100), (2, 2, 7), (2, 2, 8);
    insert into ${schema}g select * from ${schema}f`);
  const config = {
    keys: { [schema + n]: ['k'], [`${schema}f`]: [name], [`${schema}g`]: ['id'] },
    stars: { [name]: { fact: `${schema}g`, dimensions: [{ table: schema + n, via: ['k'], as: 'd' }] } },
  };
  const db = await connect({ config, pool: shop.database.pool });
  const rows = async (sql: string) => shop.plain((await db.rewrite(sql)).sql);
  const joined = `join ${schema}${n} using (k) where ${n}.${n} <> 'c' group by ${n}.${n}`;
  expect(await rows(`select ${n}.${n}, sum(m) as ${n} from ${schema}f ${joined}`)).toEqual(['a|7|108|t']);
  expect(await rows(`select avg(g.${n})::int, count(distinct g.${n}) from ${schema}g ${joined}`)).toEqual([
    '7|54|1|2|f',
  ]);
  expect(await rows(`select k, d.${n} from ${n}`)).toEqual(['2|a']);
  expect((await db.chase(name)).rowCount).toBe(2);
});

it('shortens a long name, never its suffix, and keeps names apart', async () => {
  const long = 'é'.repeat(30);
  expect(await shop.names(`select min(id) as "${long}a", max(id) as "${long}b" from sales`)).toEqual([
    ...['_glb', '_lub'].map((suffix) => 'é'.repeat(29) + suffix),
    ...['_2_glb', '_2_lub'].map((suffix) => 'é'.repeat(28) + suffix),
    'tight',
  ]);
});

it("gives way to the query's own names, and says so", async () => {
  const sql = 'select 1 as tight, 2 as certain, 3 as count_glb, count(*) from sales';
  const { rows, notes } = await shop.db.query(sql, [], { answers: 'possible' });
  expect(rows).toEqual([
    { tight: 1, certain: 2, count_glb: 3, count_2_glb: '3', count_lub: '3', tight_2: true, certain_2: true },
  ]);
  expect(notes).toEqual([expect.stringContaining('"tight_2"'), expect.stringContaining('"certain_2"')]);
});

it('keeps literals as they are', async () => {
  const text = "a'\\\n  b\t--/*😀$1\u2028c\u2029d";
  const sql = `select ${pg.escapeLiteral(text)} || city, $q$${text}$q$, count(*) from store where size = 2 group by 1`;
  expect(await shop.lines(sql)).toEqual([`${text}Paris|${text}|1|1|t`]);
});

it("does not let its CTEs or aliases capture a subquery's names", async () => {
  await shop.database.pool.query(
    'create table public.kept (amount int); insert into public.kept values (7), (100)',
  );
  const exists = 'exists (select from kept as s where s.amount = x.value)';
  expect(
    await shop.lines(`select count(*) from (select s.amount as value from sales s) x where ${exists}`),
  ).toEqual(['2|2|t']);
  expect(
    await shop.lines(
      'select count(*) from sales where id + 5 in (select amount from kept where amount > id)',
    ),
  ).toEqual(['1|1|t']);
});

it("is not fooled by a user's CTE named starchase", async () => {
  expect(await shop.lines("with starchase as (select 'x' as marker) select count(*) from sales")).toEqual([
    '3|3|t',
  ]);
});

it('finds configured names as spelled, or as SQL folds them', async () => {
  const db = await connect({ config: { keys: { 'PUBLIC.Sales': ['ID'] } }, pool: shop.database.pool });
  expect((await db.query('select count(*) from sales')).rows).toEqual([
    { count_glb: '3', count_lub: '3', tight: true },
  ]);
});
