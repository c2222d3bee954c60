import { readFileSync } from 'node:fs';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { readQueries } from '../corpus/corpus.js';
import { checked } from './checked.js';
import { bindOffline } from './offline.js';

export const fileOf = (pass: string) =>
  `passes/${pass.replaceAll(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}.txt`;

/** Each query follows a line `--- its name`, and ends at an empty line. */
export function fixturesOf(pass: string): { name: string; sql: string }[] {
  const text = readFileSync(new URL(fileOf(pass), import.meta.url), 'utf8');
  return readQueries(text).map(({ name, sql }) => ({ name, sql: sql.split('\n\n')[0].trim() }));
}

/** The tree as it was bound, and then after each pass. All are checked. */
export async function treesOf(sql: string) {
  const { query, planning } = await bindOffline(sql);
  const trees = [query];
  for (const [name, pass] of Object.entries(PASSES)) trees.push(checked(name, pass)(trees.at(-1)!, planning));
  return trees;
}
