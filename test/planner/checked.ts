import { afterAll, beforeAll } from 'vitest';
import type { Pass } from '../../src/compiler/plan/passes/planning.js';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { faultsIn } from './invariants.js';

function requireNone(faults: string[], when: string) {
  if (faults.length > 0) throw new Error(`The operator tree is broken ${when}: ${faults.join('; ')}`);
}

/** The pass, failing if its result breaks an invariant. The first one also checks what the binder gave it. */
export function checked(name: string, pass: Pass): Pass {
  const names = Object.keys(PASSES);
  const done = names.slice(0, names.indexOf(name) + 1);
  return (query, planning) => {
    if (done.length === 1) requireNone(faultsIn(query, planning, []), 'as bound');
    const planned = pass(query, planning);
    requireNone(faultsIn(planned, planning, done), `after ${name}`);
    return planned;
  };
}

/** Checks every tree that the tests around this call have planned, after each pass. It asks Postgres nothing. */
export function checkEveryPlan() {
  const passes = { ...PASSES };
  beforeAll(() => {
    for (const [name, pass] of Object.entries(passes)) Object.assign(PASSES, { [name]: checked(name, pass) });
  });
  afterAll(() => void Object.assign(PASSES, passes));
}
