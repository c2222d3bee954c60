import type { Comparison } from '../../plan/condition.js';
import { and, holds, not, or, when } from '../logic.js';
import type { Range } from './range.js';

/** What ranges prove of a condition: that it holds in every repair, or at least that it may hold in one. */
export interface Truth {
  readonly must: string;
  readonly may: string;
}

export function compare(operator: Comparison, a: Range, b: Range): Truth {
  if (operator === '>' || operator === '>=') return compare(operator === '>' ? '<' : '<=', b, a);
  const same = `${a.lo} = ${b.hi} AND ${a.hi} = ${b.lo}`;
  const overlap = `${a.lo} <= ${b.hi} AND ${b.lo} <= ${a.hi}`;
  const [must, may] =
    operator === '='
      ? [same, overlap]
      : operator === '<>'
        ? [`NOT (${overlap})`, `NOT (${same})`]
        : [`${a.hi} ${operator} ${b.lo}`, `${a.lo} ${operator} ${b.hi}`];
  return { must: and(a.notNull, b.notNull, holds(must)), may: or(a.unknown, b.unknown, holds(may)) };
}

/** CASE: the hull of the branches that a repair may take. */
export function choose(branches: readonly { readonly truth: Truth; readonly result: Range }[]): Range {
  const ways = branches.map(({ truth, result }, index) => {
    const earlier = branches.slice(0, index).map((branch) => branch.truth);
    return {
      result,
      may: and(...earlier.map(({ must }) => not(must)), truth.may),
      must: and(...earlier.map(({ may }) => not(may)), truth.must),
    };
  });
  const hull = (pick: string, end: 'lo' | 'hi'): string =>
    `${pick}(${ways.map(({ may, result }) => when(may, result[end])).join(', ')})`;
  const ofTheBranchTaken = (flag: keyof Range): string =>
    or(...ways.map(({ must, result }) => and(must, result[flag])));
  const notNull = and(...ways.map(({ may, result }) => or(not(may), result.notNull)));
  return {
    lo: hull('least', 'lo'),
    hi: hull('greatest', 'hi'),
    unknown: or(...ways.map(({ may, result }) => and(may, result.unknown))),
    notNull,
    reached: or(notNull, ofTheBranchTaken('reached')),
    gap: ofTheBranchTaken('gap'),
    tight: ofTheBranchTaken('tight'),
  };
}
