import { expect, it } from 'vitest';
import { useWarehouse } from '../compiler/warehouse.js';
import { blocksOf, read } from './pages.js';

const PAGE = 'docs/architecture.md';
const [tables, query] = blocksOf(PAGE, '')
  .find((block) => block.startsWith('sale:'))
  .split('\n\n');
const lines = tables.split('\n').slice(1);
const rowsOf = (pattern: RegExp) =>
  lines.flatMap((line) => {
    const cells = pattern.exec(line)?.slice(1);
    return cells ? `('${cells.join("', '")}')` : [];
  });

const shop = useWarehouse(
  `create table sale (id int, shop text, amount int);
   create table shop (shop text, city text);
   insert into sale values ${rowsOf(/(\d) +(\w) +(-?\d+)/)};
   insert into shop values ${rowsOf(/(\w) +([A-Z][a-z]+)$/)}`,
  { keys: { sale: ['id'], shop: ['shop'] } },
);

it("gives the page's warehouse the page's range, by the CTEs that it names", async () => {
  const [, glb, lub] = /So Paris has (\d+) to (\d+)/.exec(read(PAGE));
  expect(await shop.lines(query)).toEqual([`Paris|${glb}|${lub}|t`]);
  const { sql } = await shop.db.rewrite(query);
  for (const cte of ['pieces', 'bundle_worlds', 'bundles', 'groups']) expect(sql).toContain(`), ${cte} AS (`);
});
