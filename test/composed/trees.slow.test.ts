import { afterAll, beforeAll, expect, it } from 'vitest';
import { checkEveryPlan } from '../planner/checked.js';
import { RULES } from '../rules/tables.js';
import { type BatchOptions, MOST_DRAWS, runBatch } from './batch.js';
import { Findings } from './findings.js';
import { Rig } from './rig.js';
import { OPERATORS } from './trials.js';

let rig: Rig;
checkEveryPlan();
beforeAll(async () => void (rig = await Rig.open()));
afterAll(() => rig.close());

const NAMES = Object.keys(OPERATORS);
const FLOOR = 3;

async function check(operator: string, place: number, options: BatchOptions, findings = new Findings()) {
  const known = findings.faults.length;
  for (let draws = 0; draws < MOST_DRAWS && findings.inDoubt(operator) < FLOOR; draws++) {
    await runBatch(rig, place * MOST_DRAWS + draws, [operator], findings, { warehouses: 10, ...options });
    if (findings.faults.length > known) expect.fail(findings.faults[known]);
  }
  expect(findings.tooRare([operator], FLOOR)).toEqual([]);
}

const all = new Findings();

it.for(NAMES)('keeps its promises with %s at the top', (operator) =>
  check(operator, NAMES.indexOf(operator), {}, all),
);

it('gave narrow ranges, and refused few queries', () => {
  expect(all.shortfalls()).toEqual([]);
});

// .ci/run tries every operator in these ways.
const SAMPLE = ['left join', 'rank', 'aggregate of aggregates', 'in as a filter', 'running aggregate'];
SAMPLE.push('except', 'lag', 'last limit', 'correlated scalar subquery as a value');

it.for(RULES.map((rule, index) => [rule, SAMPLE[index], index] as const))(
  'keeps its promises under the rule %s with %s at the top',
  ([rule, operator, index]) =>
    check(operator, NAMES.length + index, { rule, store: index % 2 === 0, chosen: index % 3 === 1 }),
);

it.for(['group by', 'full join', 'row_number', 'last limit'])(
  'keeps its promises through a store and on the chosen repair with %s at the top',
  (operator) => check(operator, 2 * NAMES.length + NAMES.indexOf(operator), { store: true, chosen: true }),
);
