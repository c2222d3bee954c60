import { expect, it } from 'vitest';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { fileOf, fixturesOf, treesOf } from './fixtures.js';
import { render } from './render.js';

const names = Object.keys(PASSES);

// A pass must leave a query alone just if the fixture's name says so, which `--update` cannot change.
it.for(names)('%s changes the trees of its fixtures', async (pass) => {
  const entries: string[] = [];
  const outcomes = new Set<boolean>();
  for (const { name, sql } of fixturesOf(pass)) {
    const [before, after] = render(...(await treesOf(sql)).slice(names.indexOf(pass)).slice(0, 2));
    const isLeftAlone = before === after;
    expect.soft(isLeftAlone, name).toBe(name.startsWith('leaves'));
    outcomes.add(isLeftAlone);
    const trees = isLeftAlone ? [`BEFORE AND AFTER\n${before}`] : [`BEFORE\n${before}`, `AFTER\n${after}`];
    entries.push([`--- ${name}\n${sql}`, ...trees].join('\n\n'));
  }
  await expect(`${entries.join('\n\n')}\n`).toMatchFileSnapshot(fileOf(pass));
  expect(outcomes).toEqual(new Set([true, false]));
});
