import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const fromRoot = (path: string) => new URL(`../../${path}`, import.meta.url);
const read = (path: string) => readFileSync(fromRoot(path), 'utf8');
const captures = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1]!);

// As text, since loading the linter takes seconds.
const [list] = captures(read('eslint.config.js'), /^const LAYERS = \[\n(.*?)\n\];/gms);
const layers = list!.split('\n').map((line) => captures(line, /'(.+?)'/g));

test("the architecture page lists the linter's layers", () => {
  const [table] = captures(read('docs/architecture.md'), /^\| Layer .*?\n.*?\n(.*?)\n\n/gms);
  const listed = table!.split('\n').map((row) => captures(row.split('|')[2]!, /`(.+?)`/g));
  expect(listed).toEqual(layers);
});

test('everything in src/ is in one layer', () => {
  expect(layers.flat().sort()).toEqual(readdirSync(fromRoot('src')).sort());
});
