import { expect, it } from 'vitest';
import { ref } from '../../src/compiler/ir/attributes.js';
import { onTop } from '../../src/compiler/ir/build.js';
import type { Operator } from '../../src/compiler/ir/operators.js';
import { rewrite } from '../../src/compiler/ir/tree.js';
import type { Planning } from '../../src/compiler/plan/passes/planning.js';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { checked } from './checked.js';
import { faultsIn } from './invariants.js';
import { bindOffline } from './offline.js';

/** The checker must find each fault that is made here on purpose. */

const GROUPED = 'select day, sum(amount) from sale group by day';
const UNION = 'select sum(qty) from (select qty from sale union all select size from shop) u';
const JOINED = 'select count(*) from sale join shop on qty = size';

type Damage = (at: Operator, planning: Planning) => Operator | false;

const DAMAGES: [fault: string, sql: string, damage: Damage][] = [
  [
    'aggregate: reads amount, which no input hands on',
    GROUPED,
    (at) => at.kind === 'scan' && { ...at, outputs: [] },
  ],
  ['answer: reads sum, which no input hands on', GROUPED, (at) => at.kind === 'aggregate' && at.input],
  [
    'scan: reads a column of a table that it does not join',
    'select city, count(*) from sale join shop on sold_in = shop_id group by city',
    (at) => at.kind === 'scan' && { ...at, facts: { ...at.facts, joins: [] } },
  ],
  [
    'join: hands on size, which it does not have',
    JOINED,
    (at) => at.kind === 'join' && { ...at, type: 'semi' },
  ],
  ['join: qty is defined twice', JOINED, (at) => at.kind === 'join' && { ...at, right: at.left }],
  [
    'project: amount is defined twice',
    GROUPED,
    (at) =>
      at.kind === 'scan' &&
      onTop(at, {
        kind: 'project',
        definitions: at.outputs.map((attribute) => ({ attribute, value: ref(attribute) })),
      }),
  ],
  [
    'union: a branch has another number of columns',
    UNION,
    (at) =>
      at.kind === 'union' && { ...at, branches: at.branches.map((branch) => ({ ...branch, columns: [] })) },
  ],
  [
    'union: qty is a range, but its value is exact',
    UNION,
    (at) => at.kind === 'union' && { ...at, outputs: at.outputs.map((each) => ({ ...each, isRange: true })) },
  ],
  [
    'project: copy is exact, but reads a range',
    GROUPED,
    (at, { attributes }) =>
      at.kind === 'aggregate' &&
      onTop(at, {
        kind: 'project',
        definitions: [{ attribute: attributes.add('copy', false), value: ref(at.outputs[1]) }],
      }),
  ],
  [
    'sort: a partition or a tie is a range',
    GROUPED,
    (at) =>
      at.kind === 'aggregate' &&
      onTop(at, { kind: 'sort', partition: [ref(at.outputs[1])], order: [], ties: [] }),
  ],
  [
    'project: copy has no type',
    GROUPED,
    (at, { attributes }) =>
      at.kind === 'scan' &&
      onTop(at, { kind: 'project', definitions: [attributes.define('copy', ref(at.outputs[0]))] }),
  ],
];

it.for(DAMAGES)('finds that %s', async ([fault, sql, damage]) => {
  const { query, planning } = await bindOffline(sql);
  expect(faultsIn(query, planning, [])).toEqual([]);
  const input = rewrite(query.input, (at) => damage(at, planning) || undefined);
  expect(faultsIn({ ...query, input }, planning, [])).toContain(fault);
});

it.for([
  ['decorrelate', 'select (select sum(qty) from sale where qty = size) from shop', 'reads size'],
  ['joinWindowTotals', 'select sum(qty) over () from sale', 'the total of a whole partition'],
  ['splitAggregates', 'select sum(qty), stddev(qty) from sale', 'beside another'],
  ['formBlocks', GROUPED, 'a star block unformed'],
])('finds that %s did nothing', async ([skipped, sql, fault]) => {
  const { query, planning } = await bindOffline(sql);
  const passes = Object.entries(PASSES).map(([name, pass]) =>
    checked(name, name === skipped ? (tree) => tree : pass),
  );
  expect(() => passes.reduce((tree, pass) => pass(tree, planning), query)).toThrow(
    new RegExp(`after ${skipped}: .*${fault}`),
  );
});
