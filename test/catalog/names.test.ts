import { expect, it } from 'vitest';
import { findTable } from '../../src/catalog/assemble.js';
import { tableSpellings } from '../../src/schema/declared.js';
import type { TableRow } from '../../src/catalog/lookup.js';

it.each([
  ['sales', ['sales']],
  ['Sales', ['Sales', 'sales']],
  ['"Sales"', ['"Sales"', 'Sales']],
  ['Äpfel', ['Äpfel']],
  ['Shop.sales', ['Shop|sales', 'shop|sales', 'Shop.sales']],
  ['"a.b"', ['"a.b"', 'a.b']],
  ['s."a""b"', ['s|"a""b"', 's|a"b', 's."a""b"']],
  ['a.b.c', ['a.b.c']],
  ['é'.repeat(40), ['é'.repeat(40), 'é'.repeat(31)]],
])('the configuration may mean by %s, likeliest first: %j', (written, meanings) => {
  const found = tableSpellings(written).map(({ schema, name }) => (schema ? `${schema}|${name}` : name));
  expect(found).toEqual(meanings);
});

const TABLES = ['public', 'archive', 'pg_temp_3', 'pg_temp_4'].map(
  (schema) => ({ schema, name: 'sales', temporary: schema.startsWith('pg_temp') }) as TableRow,
);

it.each([
  [undefined, ['archive', 'public'], 'archive'],
  [undefined, ['pg_temp_4', 'public'], 'pg_temp_4'],
  [undefined, ['other'], undefined],
  ['archive', ['public'], 'archive'],
  ['other', ['public'], undefined],
  ['pg_temp', ['public', 'pg_temp_4'], 'pg_temp_4'],
  ['pg_temp', ['public'], undefined],
])('a table in the schema %s, on the path %j, is that of %s', (schema, path, found) => {
  expect(findTable(TABLES, { schema, name: 'sales' }, path)?.schema).toBe(found);
});
