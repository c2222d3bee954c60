import type { Node } from '@pgsql/types';
import { required } from '../../../faults.js';
import { attributesIn } from '../../../ir/attributes.js';
import { argumentsOf } from '../../../ir/expressions.js';
import type { Frame, FrameEnd, Window } from '../../../ir/operators.js';
import { cast, integer } from '../../../parse/build.js';
import { integerIn } from '../../../parse/tree.js';
import type { Emission } from '../../emission.js';
import { nested, select } from '../../../sql/layout.js';
import { and } from '../../../sql/logic.js';
import { Expressions } from '../expressions.js';
import { all } from '../merge.js';
import { cellOf, rangeOf, read, sqlOf, store, withWorking, type Relation, type Rows } from '../relation.js';
import { directionOf } from './limit.js';
import type { Order } from './positions.js';

/** The window function itself, run on the possible rows. It is right for a row if nothing that it sees is in doubt. */

export function frameClause({ mode, start, end, exclude }: Frame, sql: (node: Node) => string): string {
  const bound = (at: FrameEnd, side: string): string =>
    'offset' in at
      ? `(${sql(at.offset)}) ${at.kind}`
      : at.kind === 'UNBOUNDED'
        ? `UNBOUNDED ${side}`
        : at.kind;
  return `${mode} BETWEEN ${bound(start, 'PRECEDING')} AND ${bound(end, 'FOLLOWING')}${exclude ? ` EXCLUDE ${exclude}` : ''}`;
}

/** Rows in a window's order, and the OVER clause for any frame of them. */
export interface Sorted {
  readonly rows: Rows;
  readonly over: (frame: Frame, order?: string) => string;
}

/**
 * Ties in a window's ORDER BY would change its peers. So the rows, which are numbered as `own`, come sorted by
 * `total`, and Postgres leaves them so.
 */
export function sortedFor(window: Window, relation: Relation, total: Order, emission: Emission): Sorted {
  const rows = read(relation);
  const keys = total.keys.map((key) => ({
    value: rangeOf(cellOf(rows, key.attribute)).lo,
    direction: directionOf(key),
  }));
  const [partition, ties] = [total.partition, total.ties].map((some) =>
    some.map((each) => sqlOf(rows, each)),
  ) as [string[], string[]];
  const listed = keys.map(({ value, direction }) => value + direction);
  const own = listed.slice(0, window.order.length);
  // Postgres sorts a partition's column as the ORDER BY does, if it is in both.
  const parts = partition.map((part) => own[keys.findIndex(({ value }) => value === part)] ?? part);
  const sorted = select({
    columns: ['*'],
    from: rows.from,
    orderBy: [...parts, ...listed, ...ties, 'input.own_id'],
  });
  const over = (frame: Frame, order = own.join(', ')): string => {
    const clauses = [
      partition.length > 0 && `PARTITION BY ${partition.join(', ')}`,
      order && `ORDER BY ${order}`,
      frameClause(frame, (node) => new Expressions(rows, emission).sql(node)),
    ];
    return ` OVER (${clauses.filter(Boolean).join(' ')})`;
  };
  return { rows: { ...rows, from: [`${nested(sorted)} AS input`] }, over };
}

export const UNBOUNDED: FrameEnd = { kind: 'UNBOUNDED' };
const PARTITION: Frame = { mode: 'ROWS', start: UNBOUNDED, end: UNBOUNDED, exclude: undefined };

/** The rows on which a row's value depends: its frame, and those that are counted on the way to it. */
function inSight({ name = '', aggregation, frame }: Window): Frame {
  const [, distance = integer(1)] = argumentsOf(aggregation.call);
  const places = name === 'lag' || name === 'lead' ? integerIn(distance) : undefined;
  if (places !== undefined) {
    const offset = integer(Math.abs(places));
    return { ...PARTITION, start: { kind: 'PRECEDING', offset }, end: { kind: 'FOLLOWING', offset } };
  }
  // These, and a user's own function, may look beyond their frame.
  if (/^(lag|lead|ntile|)$/.test(name)) return PARTITION;
  if (frame.mode === 'RANGE') return frame;
  const adjacent = (at: FrameEnd, side: FrameEnd['kind']): FrameEnd =>
    'offset' in at && at.kind === side
      ? { ...at, offset: { MinMaxExpr: { op: 'IS_LEAST', args: [cast(at.offset, 'bigint'), integer(1)] } } }
      : at;
  return {
    ...frame,
    start: adjacent(frame.start, 'FOLLOWING'),
    end: adjacent(frame.end, 'PRECEDING'),
    exclude: undefined,
  };
}

/** Adds the working columns `value` and `is_known`. */
export function asWritten(
  window: Window,
  { rows, over }: Sorted,
  total: Order,
  emission: Emission,
): Relation {
  const { aggregation, frame } = window;
  const expressions = new Expressions(rows, emission);
  const isSure = and(rows.certain, expressions.areFixed(attributesIn(aggregation.call)));
  const working = {
    value: expressions.sql(required(aggregation.call)) + over(frame),
    is_known: and(
      all(expressions.areFixed(total.keys.map((key) => key.attribute)), over(PARTITION)),
      `${all(isSure, over(inSight(window)))} IS NOT FALSE`,
      // Of the arguments of nth_value, one is read in the row itself.
      expressions.areFixed(attributesIn(argumentsOf(aggregation.call).slice(1))),
    ),
  };
  return store(
    'as_written',
    'The function itself, and whether anything that it sees is in doubt.',
    withWorking(rows, working),
    emission,
  );
}
