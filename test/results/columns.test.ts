import { describe, expect, it } from 'vitest';
import { columnRoles, pairRows } from '../../src/results/columns.js';
import { isSameNumber, onOneScale } from '../../src/results/decimal.js';
import type { ResultColumn, TextRow } from '../../src/results/types.js';

/** A name that ends in `?` is of a boolean column. */
const columns = (names: string): ResultColumn[] =>
  names
    .split(' ')
    .map((name) => ({ name: name.replace('?', ''), kind: name.endsWith('?') ? 'boolean' : 'text' }));
const result = (names: string, ...rows: TextRow[]) => ({ columns: columns(names), rows });

describe('the roles of columns', () => {
  const total = (glb: number) => [{ name: 'total', glb }];

  it.each([
    ['city total_glb total_lub tight?', false, { exact: [0], ranges: total(1), tight: 3 }],
    [
      'total_glb total_lub city tight? certain?',
      true,
      { exact: [2], ranges: total(0), tight: 3, certain: 4 },
    ],
    ['tight? total_glb total_lub tight_2?', false, { exact: [0], ranges: total(1), tight: 3 }],
    ['city certain? certain_2?', true, { exact: [0, 1], ranges: [], certain: 2 }],
    ['city certain?', false, { exact: [0, 1], ranges: [] }],
    ['city certain', true, { exact: [0, 1], ranges: [] }],
    ['total_glb tight?', false, { exact: [0, 1], ranges: [] }],
  ])('%s, where `certain` may be ours: %s', (names, mayHaveCertain, roles) => {
    expect(columnRoles(columns(names), mayHaveCertain)).toEqual(roles);
  });
});

describe("pairing rows with plain SQL's", () => {
  const [lyon, nowhere, named, paris, metz] = ['Lyon', null, 'null', 'Paris', 'Metz'].map((city) => [
    '1',
    '9',
    city,
    't',
  ]);
  const ranged = (...rows: TextRow[]) => result('n_glb n_lub city tight?', ...rows);

  it('goes by the exact columns, and tells NULL from its spelling', () => {
    const plain = result('n city', ['2', 'null'], ['3', null], [null, 'Lyon']);
    const pairing = pairRows(ranged(lyon, nowhere, named), plain)!;
    expect([lyon, nowhere, named].map((row) => pairing.valueBeside(row, 0))).toEqual([null, '3', '2']);
    expect(pairing).toMatchObject({ places: new Map([[0, 0]]), unpaired: 0, ambiguous: 0 });
  });

  it('gives no partner to a row that has none, or several', () => {
    const plain = result('n city', ['1', 'Paris'], ['2', 'Paris'], ['3', 'Paris'], ['4', 'Nice']);
    const pairing = pairRows(ranged(paris, metz), plain)!;
    expect([paris, metz].map((row) => pairing.valueBeside(row, 0))).toEqual([undefined, undefined]);
    expect(pairing).toMatchObject({ unpaired: 1, ambiguous: 1 });
  });

  it('pairs nothing if the exact columns do not tell the rows apart', () => {
    expect(pairRows(ranged(lyon, lyon), result('n city', ['1', 'Lyon']))).toBeUndefined();
  });
});

describe('numbers as text', () => {
  it('are put on one scale without rounding', () => {
    expect(onOneScale(['0.4', '-.25', '1e2', '5E-3'])).toEqual({
      values: [400n, -250n, 100000n, 5n],
      unit: 1000n,
    });
    for (const text of ['NaN', 'Infinity', '', '-', '2024-01-01'])
      expect(onOneScale(['1', text])).toBeUndefined();
  });

  it.each([
    ['1.0', '1.00', true],
    ['1e+20', '100000000000000000000', true],
    ['-0', '0.0', true],
    ['NaN', 'NaN', true],
    ['9007199254740993', '9007199254740992', false],
    ['Infinity', '-Infinity', false],
  ])('%s and %s are the same: %s', (a, b, isSame) => {
    expect(isSameNumber(a, b)).toBe(isSame);
  });
});
