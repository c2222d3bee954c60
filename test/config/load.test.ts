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

test('reads rules, each with its line', async () => {
  const { keys, rules } = await load(`keys:
  clicks: none
rules:
  payment:
    clean: { email: lower(trim(email)) }
    unknown: { category: ['N/A', '', 007] }
    prefer:
      - { source: [ledger, shop] }
      - updated_at desc
    fill: True
    period: { from: a, to: b, inclusive: false }
  commented_out:
`);
  expect(keys).toMatchObject([{ table: 'clicks', columns: [] }]);
  expect(rules).toMatchObject([
    {
      clean: [{ column: 'email', sql: 'lower(trim(email))', origin: `${file}, line 5` }],
      unknown: [{ column: 'category', values: ['N/A', '', '007'], origin: `${file}, line 6` }],
      prefer: [
        { column: 'source', values: ['ledger', 'shop'], origin: `${file}, line 8` },
        { sql: 'updated_at desc', origin: `${file}, line 9` },
      ],
      ...{ fill: true, majority: false, period: { from: 'a', to: 'b', inclusive: false } },
    },
    { table: 'commented_out', prefer: [] },
  ]);
});

test('reads merge keys, and a field of its own beats a merged one', async () => {
  const { rules } = await load(`rules:
  a: &loaded { ignore: [_loaded_at], prefer: [_loaded_at desc] }
  b: &voted { majority: true }
  c:
    <<: [*loaded, *voted]
    ignore: [note]`);
  expect(rules?.[2]).toMatchObject({
    ...{ table: 'c', ignore: ['note'], majority: true },
    prefer: [{ sql: '_loaded_at desc', origin: `${file}, line 4` }],
  });
});

test('a remark is no lost value', async () => {
  const { rules } = await load(`repairs: rows #2
rules: #1 of 2
  t:
    #2 was dropped
    majority: true #2024-01-05
    where: a > 0 #OK?
    ignore: [c, #1
      d]
    prefer:
      - e desc #42 in the tracker
    unknown:
      a:
        - '#N/A' #1
        - '' # N/A
        - No#5 #seen in May
        #- none
      b: [x, # see #5
        'Store #5', !!str y]`);
  expect(rules?.[0]?.unknown.map(({ values }) => values)).toEqual([
    ['#N/A', '', 'No#5'],
    ['x', 'Store #5', 'y'],
  ]);
});

test('an object may give numbers and booleans as values', async () => {
  const { rules } = await loadConfig({
    keys: {},
    rules: { t: { unknown: { a: [-1, false] }, majority: true } },
  });
  expect(rules).toMatchObject([{ unknown: [{ values: ['-1', 'false'] }], majority: true }]);
});

test("reads the proxy's defaults", async () => {
  const { proxy } = await load(
    'keys: {}\nproxy:\n  answers: chosen\n  roles: { metabase: { bounds: none } }',
  );
  expect(proxy?.answers).toBe('chosen');
  expect(proxy?.roles.get('metabase')).toEqual({ bounds: 'none' });
});

describe('a fault is reported with its line and a hint', () => {
  const STAR = 'keys: {}\nstars:\n  t:\n    fact: f\n    dimensions:\n';
  const UNKNOWN = 'rules:\n  t:\n    unknown:\n      a:\n        ';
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
    ['rules:\n  t:\n    fill: yes', 'line 3: rules.t.fill is not valid', 'true or false'],
    ['rules:\n  t:\n    prefer: a desc', 'line 3: rules.t.prefer is not valid', '[updated_at desc]'],
    [
      'rules:\n  t:\n    prefer: [{ a: [x], b: [y] }]',
      'line 3: rules.t.prefer[0] is not valid',
      'one column',
    ],
    ['rules:\n  t:\n    clean: { a: coalesce(a, b) }', 'line 3: rules.t.clean.b) is empty', 'in quotes'],
    ['rules:\n  t:\n    period: { from: a }', 'line 3: rules.t.period.to is missing', 'a column'],
    ['rules:\n  a: &none\n  b:\n    <<: *none', 'line 4: what is merged here is not a mapping', '&name'],
    [`${UNKNOWN}- #N/A`, 'line 5: this entry is empty', "'#N/A'"],
    [`${UNKNOWN}- x\n        -\n        - y`, 'line 6: this entry is empty', "''"],
    [`${UNKNOWN}- &none`, 'line 5: this entry is empty', 'quotes'],
    [`${UNKNOWN}- |\n        - y`, 'line 5: this entry is empty', 'quotes'],
    [`${UNKNOWN}- !missing`, 'line 5: YAML takes "!missing" for a tag', 'quotes'],
    [`${UNKNOWN}- Store #5`, 'line 5: YAML takes "#5" for a comment', 'a space after the #'],
    [`${UNKNOWN}[x,\n        #REF!,\n        y]`, 'line 6: YAML takes "#REF!," for a comment', 'quotes'],
    [`${UNKNOWN}[x, #N/A, z,\n        y]`, 'line 5: YAML takes "#N/A, z," for a comment', 'quotes'],
    ['rules:\n  t:\n    prefer:\n      - a:\n        - Gate #B2', 'line 5: YAML takes "#B2"', 'quotes'],
    ["rules:\n  t:\n    prefer:\n      - doc #>> '{at}' desc", 'line 4: YAML takes "#>> ', 'quotes'],
    ['rules:\n  t:\n    where: ! deleted', 'line 3: YAML takes "!" for a tag', 'quotes'],
    ['keys: {}\nproxy:\n  answers: all', 'line 3: proxy.answers is not valid', 'chosen or off'],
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
