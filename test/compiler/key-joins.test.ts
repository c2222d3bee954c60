import { expect, it } from 'vitest';
import { useWarehouse } from './warehouse.js';

const shop = useWarehouse(
  `create table f (id int, n int, t text, at timestamptz); insert into f values (1, 1, 'A', '2024-01-01 12:00+00');
   create table numbers (id bigint); insert into numbers values (1), (1);
   create table words (id varchar(3)); insert into words values ('a'), ('a');
   create table days (id date); insert into days values ('2024-01-01'), ('2024-01-01')`,
  { keys: { f: ['id'], numbers: ['id'], words: ['id'], days: ['id'] } },
);

// A strong answer is defined only where every join is on a key.
const strong = { answers: 'strong' } as const;

it.each([
  ['numbers k on k.id = coalesce(f.n, -1) * 2 - 1', []],
  ['numbers k on k.id = f.n + $1', [0]],
  ['numbers k on k.id = $1', [1]],
  ['words k on k.id = lower(f.t)', []],
  ["days k on k.id = date_trunc('month', f.at)::date", []],
  ["days k on k.id = date_trunc('month', f.at)", []],
])('takes %s for a join on the key', async (join, values) => {
  expect(await shop.lines(`select count(*) from f join ${join}`, strong, values)).toEqual(['1']);
});

it("goes by a parameter's declared type", async () => {
  const prepare = (type: string) =>
    shop.db.rewrite(`prepare p (${type}) as select count(*) from f join words k on k.id = $1`, strong);
  expect(await prepare('text')).toMatchObject({ rewritten: true });
  await expect(prepare('char')).rejects.toMatchObject({ code: '0A000' });
});
