import type { Node } from '@pgsql/types';
import { asAttribute, type Attribute } from '../../../ir/attributes.js';
import type { Ranking } from '../../../ir/operators.js';
import { ONE, ordered, over, sql, type Sql } from '../../../sql/expressions.js';
import { aliased, crossJoin } from '../../../sql/from.js';
import { and, FALSE, not, TRUE, when } from '../../../sql/logic.js';
import { valuesList } from '../../../sql/queries.js';
import type { Emission } from '../../emission.js';
import { isAlwaysNull, isFixed } from '../../range.js';
import { Expressions } from '../expressions.js';
import {
  asRange,
  cellFor,
  fromCte,
  shareOf,
  toCte,
  withCells,
  withJoins,
  type CteRows,
  type RowCell,
  type SelectRows,
} from '../relation.js';

/** An order over attributes, each of which may be a range. */
export interface Order {
  readonly partition: readonly Attribute[];
  readonly keys: readonly {
    readonly attribute: Attribute;
    readonly descending: boolean;
    readonly nullsFirst: boolean;
  }[];
  readonly ties: readonly Attribute[];
  /** Ties are broken the other way round. */
  readonly isReversed?: boolean;
}

/** The frames of all the rows before the current one, and of all those before its peers. */
export const EARLIER_ROWS = sql`ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
export const EARLIER_VALUES = sql`RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;

/** An item of ORDER BY that says where its NULLs go, even if that is the default. */
export function orderedInFull(value: Sql, { descending, nullsFirst }: Order['keys'][number]): Sql {
  const directed = ordered(value, descending);
  return nullsFirst ? sql`${directed} NULLS FIRST` : sql`${directed} NULLS LAST`;
}

/** Gives the expressions of a ranking, and the further `values`, attributes of their own in some rows. */
export function withOrder(
  input: SelectRows,
  { partition, order, ties }: Ranking,
  values: readonly Node[],
  emission: Emission,
): { rows: SelectRows; order: Order; values: Attribute[] } {
  const expressions = new Expressions(input, emission);
  const cells: RowCell[] = [];
  const define = (value: Node): Attribute => {
    const known = asAttribute(value);
    if (known) return known;
    const definition = emission.attributes.define('sort_key', value);
    cells.push(expressions.cell(definition));
    return definition.attribute;
  };
  const defined = {
    partition: partition.map(define),
    keys: order.map((key) => ({ ...key, attribute: define(key.value) })),
    ties: ties.filter((tie) => !emission.types.of(tie).isUnordered).map(define),
  };
  const attributes = values.map(define);
  return { rows: withCells(expressions.rows, ...cells), order: defined, values: attributes };
}

/**
 * One sort of all the rows' ends. A row has an earliest and a latest place, which are one `position` if its keys
 * are fixed. Positions count up through all partitions. With `breaksTies`, only alternatives share one.
 */
export function positionsOf(
  rows: CteRows,
  order: Order,
  breaksTies: boolean,
  carried: readonly Attribute[],
  emission: Emission,
): CteRows {
  const input = fromCte(rows);
  const valueOf = (attribute: Attribute): Sql => asRange(cellFor(input, attribute)).lo;
  const isFirst = sql`ends.is_first`;
  const sortKeys = order.keys.flatMap((key) => {
    const { attribute, descending, nullsFirst } = key;
    const { range } = cellFor(input, attribute);
    if (!range) return orderedInFull(valueOf(attribute), key);
    // Before the values come NULLs or else what is unknown, and after them the other.
    const ofNulls = nullsFirst ? -1 : 1;
    const nearNulls = when(range.notNull, 0, ofNulls);
    const farFromNulls = when(range.unknown, -ofNulls, when(isAlwaysNull(range), ofNulls, 0));
    const band = nullsFirst ? when(isFirst, nearNulls, farFromNulls) : when(isFirst, farFromNulls, nearNulls);
    const [early, late] = descending ? [range.hi, range.lo] : [range.lo, range.hi];
    return [band, ordered(when(sql`${band} = 0`, when(isFirst, early, late)), descending)];
  });
  const partition = order.partition.map(valueOf);
  const ties = breaksTies
    ? [...order.ties.map(valueOf), sql`input.own_id`].map((tie) => ordered(tie, !!order.isReversed))
    : [];
  const rank = (orderBy: readonly Sql[]): Sql =>
    orderBy.length > 0 ? over(sql`dense_rank()`, { orderBy }) : ONE;
  const fixed = and(
    ...order.keys
      .map(({ attribute }) => cellFor(input, attribute))
      .map((cell) => isFixed(asRange(cell), cell.type)),
  );
  const [both, first, last] = [
    [TRUE, TRUE],
    [TRUE, FALSE],
    [FALSE, TRUE],
  ];
  const ends = aliased(valuesList(fixed === TRUE ? [both] : [both, first, last]), 'ends', [
    'is_first',
    'is_last',
  ]);
  const isBoth = and(isFirst, sql`ends.is_last`);
  return toCte(
    'positions',
    'The earliest and the latest place that each row may have in the order.',
    {
      from: withJoins(input, crossJoin(ends)).from,
      where: fixed === TRUE ? [] : [when(fixed, isBoth, not(isBoth))],
      cells: carried.map((attribute) => cellFor(input, attribute)),
      certain: TRUE,
      working: {
        own: sql`input.own`,
        own_id: sql`input.own_id`,
        weight: shareOf(input),
        is_first: isFirst,
        is_last: sql`ends.is_last`,
        part: rank(partition),
        position: rank([...partition, ...sortKeys, ...ties]),
      },
    },
    emission,
  );
}
