import { expect, test } from 'vitest';
import { BY_CITY, useShop } from './shop.js';

const shop = useShop();
const compare = (sql: string) => shop.run(['query', '--compare', '--format=csv', sql]);

test("a star's name is compared as its left joins", async () => {
  const table = 'city,sum_glb,sum_lub,sum_plain,tight\nParis,7,107,107,t\nZürich,1,102,103,t\n';
  const { stdout, code } = await compare(`${BY_CITY};
    select city, sum(amount) from t group by 1 order by 1;
    with s as (select store.city, sales.amount from t x where store.store_id > 0)
    select city, sum(amount) from s group by 1 order by 1 limit 5`);
  expect({ code, stdout }).toEqual({ code: 0, stdout: table.repeat(3) });
});

test('a star is joined only to the dimensions that the query names', async () => {
  const { stdout } = await compare('select * from (select count(*) from t) as counted');
  expect(stdout).toBe('count_glb,count_lub,count_plain,tight\n3,3,4,t\n');
});

test('composed queries are compared, or the note names what cannot be', async () => {
  const { code, stdout, stderr } = await compare(`
    select city, rank() over (order by sum(amount) desc) from t group by 1 order by 1;
    select max(total) from (select sum(amount) as total from t group by city) as cities;
    select id, count(*) over (order by id) from sales order by id;
    select store_id, city, count(*) from store where store_id = 1 group by store_id`);
  expect(code).toBe(0);
  const lines = stdout.split('\n').map((line) => line.replace(/,(tight|t|f)$/, ''));
  expect(lines.slice(0, 3)).toEqual(['city,rank_glb,rank_lub,rank_plain', 'Paris,1,2,1', 'Zürich,1,2,2']);
  expect(lines[4]).toMatch(/^\d+,107,107$/);
  expect(lines.slice(6)).toEqual([
    '1,1,1,1',
    '2,2,2,2',
    '3,3,3,',
    'store_id,city,count_glb,count_lub',
    '1,Paris,1,1',
    '',
  ]);
  expect(stderr).toMatch(/several rows for 1 row here.*plain SQL fails: column "store.city" must appear/s);
});
