import { expect, test } from 'vitest';
import { useShop } from './shop.js';

const shop = useShop();

const SQL = `
  SELECT * FROM (VALUES ('=1+1', -1.5), ('+33 1', -2), ('-2+3', 0), ('@home', '-Infinity'), (E'\\t=A1', 1), (' ="a"', 1),
    ('＝A1', 1), ('Zürich; a=b', NULL), ('', 1)) AS cells ("=name", amount);
  SELECT -1e300::float8 AS again, '=2' AS text`;

test('sheet has one byte-order mark, and no text that is taken for a formula', async () => {
  expect(await shop.run(['query', '--format', 'sheet', SQL])).toEqual({
    code: 0,
    stderr: '',
    stdout: `\ufeff"'=name",amount
"'=1+1",-1.5
"'+33 1",-2
"'-2+3",0
"'@home","'-Infinity"
"'\t=A1",1
"' =""a""",1
"'＝A1",1
"Zürich; a=b",
"",1
again,text
-1e+300,"'=2"
`,
  });
});

test('csv keeps its bytes, and gives one note if it wrote a formula', async () => {
  const { stdout, stderr } = await shop.run(['query', '--format', 'csv', SQL]);
  expect(stdout).toMatch(/^=name,amount\n=1\+1,-1.5\n\+33 1,-2\n/);
  expect(stderr).toMatch(/^note: .*--format sheet.*\n$/);
  expect(await shop.run(['query', '--format', 'csv', "SELECT -1 AS n, 'a=b' AS t"])).toMatchObject({
    stderr: '',
  });
});
