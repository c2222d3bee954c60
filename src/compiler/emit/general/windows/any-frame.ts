import type { Node } from '@pgsql/types';
import { argumentsOf } from '../../../ir/expressions.js';
import { hasOwnRow } from '../../../ir/frames.js';
import type { Frame, Window } from '../../../ir/operators.js';
import type { ValueType } from '../../../ir/types.js';
import { integerIn } from '../../../parse/tree.js';
import { sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import type { Range } from '../../range.js';
import { fewest, isValued, type Members } from '../members/members.js';
import { FOLDABLE, presenceOf, rangesByFolds } from '../members/rules.js';
import { spread, SPREADS } from '../members/statistics.js';
import { hasMinAndMax } from '../merge.js';
import type { Sweep } from './sweep.js';

/** Bounds for the frames and the functions that have no sharper rule. */

const PICKING = ['first_value', 'last_value', 'nth_value'];

/** What a function reads of each row in its frame, if `overFrame` can bound it. */
export function valueInFrame({ name = '', aggregation }: Window, { types }: Emission): Node | undefined {
  const { kind, argument, call } = aggregation;
  if (FOLDABLE.includes(kind) || SPREADS.includes(kind))
    return types.of(argument).isUnordered ? undefined : argument;
  const value = PICKING.includes(name) ? argumentsOf(call)[0] : undefined;
  const type = value && types.find(value);
  return type && hasMinAndMax(type) ? value : undefined;
}

export function overFrame({ name = '', aggregation }: Window, members: Members, type: ValueType): Range {
  const { kind, call } = aggregation;
  if (SPREADS.includes(kind)) return spread(kind, members, type);
  if (!PICKING.includes(name)) return rangesByFolds(kind, members, type).range;
  // The value is that of some one member, if there are enough.
  const place = name === 'nth_value' ? integerIn(argumentsOf(call)[1]) : 1;
  const isFound = or(
    place ? sql`${fewest(members)} >= ${place}` : FALSE,
    place === 1 ? not(members.mayBeEmpty) : FALSE,
  );
  const notNull = and(isFound, holds(members.may('bool_and', isValued)));
  const [lo, hi] = [members.may('min', (member) => member.lo), members.may('max', (member) => member.hi)];
  return { ...presenceOf(members, type), lo, hi, notNull, reached: notNull, settled: undefined };
}

/** In an order by ranges, all that is known of a frame is that it is some part of its partition. */
export function inAnyFrame(frame: Frame, sweep: Sweep): Members {
  const { start, end, exclude } = frame;
  const looksAhead = end.kind === 'UNBOUNDED' || end.kind === 'FOLLOWING';
  const isFromStart = hasOwnRow(frame) && start.kind === 'UNBOUNDED' && !exclude;
  const sure = isFromStart ? sweep.members('through') : sweep.ownRow(hasOwnRow(frame));
  return { ...sure, may: sweep.members(looksAhead ? 'whole' : 'through').may };
}
