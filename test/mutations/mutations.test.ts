import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MUTATIONS } from './mutations.js';

const ROOT = join(import.meta.dirname, '../..');

// The mutations themselves are seldom run, so an edit to the text that one quotes would go unnoticed.
test.each(MUTATIONS)('the mutation still applies: $name', ({ file, text, test: catcher }) => {
  const occurrences = readFileSync(join(ROOT, file), 'utf8').split(text).length - 1;
  expect(occurrences, `in ${file}: ${text}`).toBe(1);
  expect(existsSync(join(ROOT, catcher.file)), catcher.file).toBe(true);
});
