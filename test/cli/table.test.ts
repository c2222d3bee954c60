import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { drawTable } from '../../src/cli/output/table.js';
import type { TextResult } from '../../src/results/types.js';

const draw = (result: TextResult, width: number) =>
  `\n${drawTable(result, { width, paint: (_, text) => text })}`;
const numbers = (...names: string[]) => names.map((name) => ({ name, kind: 'number' as const }));

const cities: TextResult = {
  columns: [{ name: 'city' }, ...numbers('n_glb', 'n_lub', 'n_plain'), { name: 'tight', kind: 'boolean' }],
  rows: [
    ['東京', '5', '8', '10', 't'],
    ['Paris', '2', '2', null, 't'],
    ['Lyon', '0', '4', '3', 'f'],
    ['Nice', null, null, '1', 't'],
  ],
};

test('bars share a scale, and show plain SQL and what is not tight', () => {
  expect(draw(cities, 48)).toBe(`
city   n_glb  n_lub  n_plain               tight
─────  ─────  ─────  ───────  ───────────  ─────
東京       5      8       10  █████▒▒▒▒ ×  t
Paris      2      2     NULL  ███          t
Lyon       0      4        3  ░░░×░        f
Nice    NULL   NULL        1   ×           t
▒ glb to lub   ░ not tight   × plain SQL
`);
});

test('negative, zero and infinite bounds are placed around zero', () => {
  const rows = [
    ['-4', '-2'],
    ['-1', '2'],
    ['0', '0'],
    ['2', 'Infinity'],
    ['NaN', 'NaN'],
    ['4', '4'],
  ];
  expect(draw({ columns: numbers('x_glb', 'x_lub'), rows }, 26)).toBe(`
x_glb     x_lub
─────  ────────  ─────────
   -4        -2  ▒▒▒██
   -1         2     ▒▒▒▒
    0         0      │
    2  Infinity      ██▒▒▒
  NaN       NaN
    4         4      █████
▒ glb to lub
`);
});

test('a file or a pipe gets no bars', () => {
  expect(draw(cities, Infinity)).toContain('\n東京       5      8       10  t\n');
});

test('no line is wider than the terminal, and no value is cut', () => {
  const name = '株式会社とても長い名前の自転車販売店👩‍👩‍👧';
  const result = { ...cities, rows: [[name, '123456789012.50', '8', '10', 'f']] };
  for (let width = 28; width <= 120; width++) {
    const text = draw(result, width);
    expect(Math.max(...text.split('\n').map((line) => stringWidth(line)))).toBeLessThanOrEqual(width);
    expect(text).toContain('123456789012.50');
    expect(text.replace(/[ -~\n─█▒░×]/g, '')).toBe(name);
  }
});

test('control characters in names and data are shown, not obeyed', () => {
  const text = draw({ columns: [{ name: 'a\x07' }], rows: [['\x1b[2J\r\n\x9b\u202e']] }, 80);
  expect(text).toContain('a\\u0007\n');
  expect(text).toContain('\n\\u001b[2J\\r\\n\\u009b\\u202e\n');
});
