import type { ValueType } from '../../../ir/types.js';
import type { Comparison } from '../../../plan/condition.js';
import { and, holds, not, or, when } from '../../../sql/logic.js';
import type { Range } from '../../range.js';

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

/** That a boolean is true, or false. */
export function isSo(truth: boolean, { lo, hi, notNull, unknown }: Range): Truth {
  const [weaker, stronger] = truth ? [lo, hi] : [not(hi), not(lo)];
  return { must: and(notNull, holds(weaker)), may: or(unknown, holds(stronger)) };
}

/** A condition as a value: true, false or NULL. */
export function truthValue(whenTrue: Truth, whenFalse: Truth, notNull: string): Range {
  const isSettled = or(whenTrue.must, whenFalse.must);
  return {
    lo: when(whenFalse.may, 'false', when(whenTrue.may, 'true')),
    hi: when(whenTrue.may, 'true', when(whenFalse.may, 'false')),
    unknown: 'false',
    notNull: or(isSettled, notNull),
    reached: or(isSettled, notNull),
    gap: 'false',
    tight: isSettled,
  };
}

/** One of the values that a repair may pick. */
export interface Way {
  readonly may: string;
  readonly result: Range;
}

/** The hull of the ways that a repair may take. `isOnlyOne` says that all repairs take the same. */
export function hull(ways: readonly Way[], isOnlyOne: string, type: ValueType): Range {
  const end = (pick: string, side: 'lo' | 'hi'): string =>
    `${type.isUnordered ? 'coalesce' : pick}(${ways.map(({ may, result }) => when(may, result[side])).join(', ')})`;
  const ofSome = (flag: keyof Range): string =>
    or(...ways.map(({ may, result }) => and(may, result[flag] ?? 'false')));
  const notNull = and(...ways.map(({ may, result }) => or(not(may), result.notNull)));
  return {
    lo: end('least', 'lo'),
    hi: end('greatest', 'hi'),
    unknown: or(ofSome('unknown'), type.isUnordered ? not(isOnlyOne) : 'false'),
    notNull,
    reached: or(notNull, and(isOnlyOne, ofSome('reached'))),
    gap: and(isOnlyOne, ofSome('gap')),
    tight: and(isOnlyOne, ofSome('tight')),
  };
}
