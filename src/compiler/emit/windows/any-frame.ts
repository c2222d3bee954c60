import type { Node } from '@pgsql/types';
import { required } from '../../faults.js';
import { attributesIn } from '../../ir/attributes.js';
import { operandsOf } from '../../ir/expressions.js';
import type { Frame, FrameEnd, Window } from '../../ir/operators.js';
import { isNumber, type ValueType } from '../../ir/types.js';
import type { Emission } from '../emission.js';
import { either, exactly, type Range } from '../intervals/range.js';
import { and, holds } from '../logic.js';
import { isValued, type Members } from '../members/members.js';
import { FOLDED, foldedRule, presenceOf } from '../members/rules.js';
import { Expressions } from '../operators/expressions.js';
import { all, hasMinAndMax } from '../operators/merge.js';
import { read, store, withWorking, type Relation } from '../operators/relation.js';
import type { Sweep } from './sweep.js';

/** Windows with no rule of their own. Whatever its ends, a frame is some part of its partition. */

const PICKING = ['first_value', 'last_value', 'nth_value'];

/** What a function reads of each row in its frame, if `overAnyFrame` can bound it. */
export function valueInFrame({ name = '', aggregation }: Window, { types }: Emission): Node | undefined {
  const { kind, argument, call } = aggregation;
  if (FOLDED.includes(kind)) return types.of(argument).isUnordered ? undefined : argument;
  const value = PICKING.includes(name) ? operandsOf(required(call))[0] : undefined;
  const type = value && types.find(value);
  return type && (isNumber(type) || hasMinAndMax(type)) ? value : undefined;
}

/** The range on the rows that `sweep` gives, which must come from `asWritten`. */
export function overAnyFrame(
  { name = '', aggregation, frame }: Window,
  sweep: Sweep,
  type: ValueType,
): Range {
  const { start, end, exclude } = frame;
  const hasOwnRow = start.kind !== 'FOLLOWING' && end.kind !== 'PRECEDING' && (exclude ?? 'TIES') === 'TIES';
  const looksAhead = end.kind === 'UNBOUNDED' || end.kind === 'FOLLOWING';
  const sure =
    hasOwnRow && start.kind === 'UNBOUNDED' && !exclude ? sweep.members('through') : sweep.ownRow(hasOwnRow);
  const members: Members = { ...sure, may: sweep.members(looksAhead ? 'whole' : 'through').may };
  const range = PICKING.includes(name)
    ? picked(members, type, hasOwnRow && name !== 'nth_value')
    : foldedRule(aggregation.kind, members, type).range;
  return either('input.is_known', exactly('input.value'), range);
}

/** The value of some one member. */
function picked(members: Members, type: ValueType, isFound: boolean): Range {
  const notNull = isFound ? holds(members.may('bool_and', isValued)) : 'false';
  const [lo, hi] = [members.may('min', (member) => member.lo), members.may('max', (member) => member.hi)];
  return { ...presenceOf(members, type), lo, hi, notNull, reached: notNull, settled: undefined };
}

export function frameClause({ mode, start, end, exclude }: Frame, sql: (node: Node) => string): string {
  const bound = (at: FrameEnd, side: string): string =>
    'offset' in at ? `${sql(at.offset)} ${at.kind}` : at.kind === 'UNBOUNDED' ? `UNBOUNDED ${side}` : at.kind;
  return `${mode} BETWEEN ${bound(start, 'PRECEDING')} AND ${bound(end, 'FOLLOWING')}${exclude ? ` EXCLUDE ${exclude}` : ''}`;
}

/** The function itself is right for a partition in which nothing is in doubt. */
export function asWritten(window: Window, input: Relation, emission: Emission): Relation {
  const { partition, order, ties, frame, aggregation } = window;
  const rows = read(input);
  const expressions = new Expressions(rows, emission);
  const sql = (node: Node): string => expressions.sql(node);
  const isSure = and(rows.certain, expressions.areFixed(attributesIn([order, aggregation.call])));
  const breaksTies = frame.mode === 'ROWS' || /^(lag|lead|ntile)$/.test(window.name ?? '');
  const keys = [
    ...order.map(
      ({ value, descending, nullsFirst }) =>
        `${sql(value)}${descending ? ' DESC' : ''} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
    ),
    ...(breaksTies ? ties.filter((tie) => !emission.types.of(tie).isUnordered).map(sql) : []),
  ];
  const within = partition.length > 0 ? `PARTITION BY ${partition.map(sql).join(', ')}` : '';
  const over = [within, keys.length > 0 ? `ORDER BY ${keys.join(', ')}` : '', frameClause(frame, sql)].filter(
    Boolean,
  );
  const working = {
    value: `${sql(required(aggregation.call))} OVER (${over.join(' ')})`,
    is_known: all(isSure, ` OVER (${within})`),
  };
  return store(
    'as_written',
    'The function itself, and whether anything in its partition is in doubt.',
    withWorking(rows, working),
    emission,
  );
}
