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
