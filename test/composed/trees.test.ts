import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Findings, runBatch } from './batch.js';
import { Broken, judgeConsistent, judgePossible, type ShownRow } from './judge.js';
import { Rig } from './rig.js';
import { OPERATORS } from './trials.js';

let rig: Rig;
beforeAll(async () => void (rig = await Rig.open()));
afterAll(() => rig.close());

const FLOOR = 3;
const MOST_QUERIES = 12;

// A query whose result is the same in every repair proves little, so another is drawn.
it.for(Object.keys(OPERATORS).map((name, index) => [name, index] as const))(
  'keeps its promises with %s at the top',
  async ([operator, index]) => {
    const findings = new Findings();
    const inDoubt = () => findings.inDoubt.get(operator) ?? 0;
    while (inDoubt() < FLOOR && findings.queries < MOST_QUERIES)
      await runBatch(rig, index * MOST_QUERIES + findings.queries, [operator], findings, 10);
    expect(findings.faults).toEqual([]);
    expect(inDoubt()).toBeGreaterThanOrEqual(FLOOR);
  },
);

describe('the judge', () => {
  const truth = {
    fields: [],
    isTotal: [false],
    isOrdered: false,
    repairs: [
      [[1], [3]],
      [[2], [3]],
    ],
  };
  const row = (lo: number, hi: number, flags = {}): ShownRow => ({
    cells: [{ range: [lo, hi] }],
    tight: false,
    certain: true,
    ...flags,
  });

  it('accepts rows that match only if the first gives way', () => {
    const rows = [row(1, 3), row(1, 2, { tight: true })];
    for (const judge of [judgeConsistent, judgePossible])
      expect(() => judge({ rows, notes: [] }, truth)).not.toThrow();
  });

  it.each([
    ['two rows that match the same one', judgeConsistent, [row(1, 2), row(1, 2)]],
    ['a range that misses a repair', judgeConsistent, [row(1, 1), row(3, 3)]],
    ['an end that no repair reaches', judgeConsistent, [row(0, 2, { tight: true }), row(3, 3)]],
    ['a row left out in silence', judgeConsistent, [row(3, 3)]],
    ['one possible row for two', judgePossible, [row(1, 3)]],
    ['a row wrongly called certain', judgePossible, [row(1, 1), row(2, 2, { certain: false }), row(3, 3)]],
  ])('rejects %s', (_, judge, rows) => {
    expect(() => judge({ rows, notes: [] }, truth)).toThrow(Broken);
  });
});
