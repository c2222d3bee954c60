import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { readQueries } from '../corpus/corpus.js';
import { checkEveryPlan } from '../planner/checked.js';
import { drawn } from '../properties/draw.js';
import { Rig } from './rig.js';
import { derived } from './tree.js';
import { drawWarehouse, insertsFor } from './warehouses.js';

let rig: Rig;
checkEveryPlan();
beforeAll(async () => void (rig = await Rig.open()));
afterAll(() => rig.close());

const warehouses = [0, ...Array(12).fill(0.35)].map((dirt, index) => {
  const warehouse = drawn((draw) => drawWarehouse(draw, 'cells', dirt));
  return fc.sample(warehouse, { seed: index + 1, numRuns: 1 })[0];
});

// Any column may be a sum or a count.
const columns = Array(5).fill({ ...derived('', 'numeric'), isTotal: true });

const queriesIn = (file: string) => readQueries(readFileSync(new URL(file, import.meta.url), 'utf8'));

it.for(['written.sql', 'windows.sql', 'subqueries.sql'].flatMap(queriesIn))(
  '$name',
  async ({ name, sql }) => {
    const trial = {
      operator: name,
      isOrdered: false,
      tree: { sql, columns, inputs: [], isCorrelated: false },
    };
    await rig.reset();
    let compared = 0;
    for (const warehouse of warehouses) {
      const outcome = await rig.run(trial, warehouse);
      if (outcome.kind === 'skipped') continue;
      expect(outcome, insertsFor(warehouse.tables)).toEqual(expect.objectContaining({ kind: 'kept' }));
      compared++;
    }
    expect(compared).toBeGreaterThan(warehouses.length / 2);
  },
);
