import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { createFolder } from '../support/cli.js';
import { savedAs } from '../support/encodings.js';

const folder = createFolder();
const file = join(folder.path, 'starchase.yaml');
afterAll(folder.remove);

function load(content: string | Buffer) {
  writeFileSync(file, content);
  return loadConfig(file);
}

const YAML = `# Ventes
keys:
  ventes: [n°]
  retail.store: [store_id]
stars:
  t:
    fact: ventes
    dimensions:
      - { table: retail.store, via: [店], as: origin }
repairs: rows
`;

const EXPECTED = {
  keys: [
    { table: 'ventes', columns: ['n°'], origin: `${file}, line 3` },
    { table: 'retail.store', columns: ['store_id'], origin: `${file}, line 4` },
  ],
  stars: [
    {
      name: 't',
      fact: 'ventes',
      dimensions: [{ table: 'retail.store', via: ['店'], as: 'origin', origin: `${file}, line 9` }],
      origin: `${file}, line 6`,
    },
  ],
  repairs: 'rows',
};

test('each declaration knows its line', async () => {
  expect(await load(YAML)).toEqual(EXPECTED);
});

test.each(Object.entries(savedAs))('reads a file saved as %s', async (_, save) => {
  expect(await load(save(YAML))).toEqual(EXPECTED);
});

test('reads JSON, also indented with tabs', async () => {
  const config = await load(JSON.stringify({ keys: { sales: ['id'] } }, null, '\t'));
  expect(config).toEqual({
    keys: [{ table: 'sales', columns: ['id'], origin: `${file}, line 3` }],
    stars: [],
    repairs: 'cells',
  });
});

test('names that look like other things stay names', async () => {
  const { keys } = await load('keys:\n  2024: [007, null, true, 1e3]\n  constructor: [a]\n  __proto__: [b]');
  expect(keys.map(({ table, columns }) => [table, columns])).toEqual([
    ['2024', ['007', 'null', 'true', '1e3']],
    ['constructor', ['a']],
    ['__proto__', ['b']],
  ]);
});

test('a star may be one table', async () => {
  expect((await load('keys: {}\nstars:\n  t: { fact: f }')).stars).toMatchObject([
    { fact: 'f', dimensions: [] },
  ]);
});

test('a heading with all its entries commented out is empty', async () => {
  expect(await load('keys:\n  # sales: [id]\nstars:\n')).toEqual({ keys: [], stars: [], repairs: 'cells' });
});

describe('a fault is reported with its line and a hint', () => {
  const STAR = 'keys: {}\nstars:\n  t:\n    fact: f\n    dimensions:\n';
  test.each([
    ['', 'line 1: the configuration is empty', 'keys, stars, repairs'],
    ['key:\n  a: [b]', 'line 1: unknown field "key"', 'keys, stars, repairs'],
    ['repairs: rows', 'line 1: keys is missing', 'sales: [id]'],
    ['keys:\n  a: [b]\n  c: d, e', 'line 3: keys.c is not valid', '[order_id, line]'],
    ['keys:\n  a: []', 'line 2: keys.a is not valid', 'one or more columns'],
    ['keys:\n  a: [b, b]', 'line 2: keys.a is not valid', 'each column once'],
    ['keys:\n  a: [b]\n  a: [c]', 'line 3: this name is given twice', 'Keep one'],
    ['keys:\n\ta: [b]', 'line 2: a tab is used as indentation', 'spaces'],
    ['keys:\n  a: [b\n  c: [d]', 'line 3: not valid YAML', 'brackets'],
    ['keys: {}\nrepairs: cell', 'line 2: repairs is not valid', 'cells or rows'],
    [`${STAR}      - table: d\n        on: [k]`, 'line 7: unknown field "on"', 'table, via, as'],
    [`${STAR}      - table: d`, 'line 6: stars.t.dimensions[0].via is missing', 'columns'],
    [Buffer.from('keys:\n  café: [a]', 'latin1'), 'line 2: not valid UTF-8', 'Save it as UTF-8'],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x6b, 0, 0, 0]), 'line 1: a NUL character', 'Save it as UTF-8'],
  ])('%j', async (content, message, hint) => {
    await expect(load(content)).rejects.toMatchObject({
      name: 'StarchaseError',
      message: expect.stringContaining(`${file}, ${message}`),
      hint: expect.stringContaining(hint),
    });
  });
});

test('a fault in an object is reported with its path', async () => {
  await expect(loadConfig({ keys: { sales: 'id' } } as any)).rejects.toThrow(
    'keys.sales: this field is not valid',
  );
  await expect(loadConfig(undefined as any)).rejects.toThrow('the configuration is missing');
});

test('a file that cannot be read is named', async () => {
  await expect(loadConfig(`${file}.gone`)).rejects.toThrow(
    `cannot read ${file}.gone: no such file or directory`,
  );
});
