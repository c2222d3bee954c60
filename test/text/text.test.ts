import { expect, it } from 'vitest';
import { decodeText } from '../../src/text/decode.js';
import { printable, withoutPasswords } from '../../src/text/printable.js';
import { percent } from '../../src/text/wording.js';
import { savedAs } from '../support/encodings.js';

it.each(Object.entries(savedAs))('reads a file that was saved as %s', (_, save) => {
  const text = "SELECT 'Zürich 🚲'\nFROM store\n";
  expect(decodeText(save(text), 'q.sql')).toBe(text);
});

it('keeps a lone CR where lines end in LF', () => {
  expect(decodeText(Buffer.from('a\rb\r\nc\n'), 'q.sql')).toBe('a\rb\nc\n');
});

it.each([
  [Buffer.from('SELECT\nZürich', 'latin1'), 'q.sql, line 2: not valid UTF-8'],
  [Buffer.from('SELECT\n\n\0'), 'q.sql, line 3: a NUL character'],
  [Buffer.from('SELECT', 'utf16le').subarray(0, -1), 'q.sql, line 1: not valid UTF-16LE'],
])('guesses no encoding: case %#', (bytes, message) => {
  expect(() => decodeText(bytes, 'q.sql')).toThrow(message);
});

it('escapes what a terminal would obey, and nothing else', () => {
  expect(printable('é\t\x1b[2J\u202e\x9b\n')).toBe('é\\t\\u001b[2J\\u202e\\u009b\\n');
});

it.each([
  ['postgres://ann:p@ss@db/shop', 'postgres://ann:***@db/shop'],
  [
    'postgresql://db/shop?password=a&sslpassword=b&port=1',
    'postgresql://db/shop?password=***&sslpassword=***&port=1',
  ],
  ["host=db password='a b' port=1", 'host=db password=*** port=1'],
  ['WHERE password=hash', 'WHERE password=hash'],
])('hides the passwords of %s', (text, shown) => {
  expect(withoutPasswords(text)).toBe(shown);
});

it('says 0% only of none, and 100% only of all', () => {
  const shares = [0, 1, 500, 999, 1000].map((part) => percent(part, 1000));
  expect(shares).toEqual(['0%', 'under 1%', '50%', 'over 99%', '100%']);
});
