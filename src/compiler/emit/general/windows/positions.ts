import type { Node } from '@pgsql/types';
import { asAttribute, attributesOf, type Attribute } from '../../../ir/attributes.js';
import type { Ranking, SortKey } from '../../../ir/operators.js';
import { ONE, ordered, over, sql, type Sql } from '../../../sql/expressions.js';
import { aliased, crossJoin } from '../../../sql/from.js';
import { and, FALSE, not, TRUE, when } from '../../../sql/logic.js';
import { valuesList } from '../../../sql/queries.js';
import { isAlwaysNull } from '../../range.js';
import { Expressions } from '../expressions.js';
import type { CteRows, RowCell, SelectRows } from '../rows.js';

/** An order over attributes, each of which may be a range. */
export interface Order {
  readonly partition: readonly Attribute[];
  readonly keys: readonly (SortKey & { readonly attribute: Attribute })[];
  readonly ties: readonly Attribute[];
  /** Peers count as one after another, in the order of `ties`: as for row_number, and not for rank. */
  readonly breaksTies: boolean;
  /** Ties are broken the other way round. */
  readonly isReversed?: boolean;
}

/** Rows that are numbered as `own`, their order, and the attribute that a window function reads of them. */
export interface OrderedRows {
  readonly rows: CteRows;
  readonly order: Order;
  readonly value?: Attribute | undefined;
}

/** The frames of all the rows before the current one, and of all those before its peers. */
export const EARLIER_ROWS = sql`ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
export const EARLIER_VALUES = sql`RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;

/** Gives each expression of a ranking, and a further `value`, an attribute of its own. */
export function withOrder(
  input: CteRows,
  { partition, order, ties }: Ranking,
  breaksTies: boolean,
  value?: Node,
): { rows: SelectRows; order: Order; value: Attribute | undefined } {
  const { emission } = input;
  const expressions = new Expressions(input);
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
    breaksTies,
  };
  return { order: defined, value: value && define(value), rows: expressions.rows.addCells(...cells) };
}

/**
 * Sorts the ends of all rows at once. A row becomes two, for its earliest and for its latest `position`, or stays one if
 * its keys are the same in every repair. Positions count up through all partitions. If ties are broken, only
 * alternatives share one. `carried` are the attributes to hand on.
 */
export function positionsOf({ rows, order }: OrderedRows, carried: readonly Attribute[]): CteRows {
  const valueOf = (attribute: Attribute): Sql => rows.range(attribute).lo;
  const [isFirst, isLast] = [sql`ends.is_first`, sql`ends.is_last`];
  const sortKeys = order.keys.flatMap(({ attribute, descending, nullsFirst }) => {
    const { range } = rows.cell(attribute);
    if (!range) return ordered(valueOf(attribute), descending, nullsFirst);
    // An end sorts first by a band: 0 among the values, and -1 or 1 outside them, if it may be NULL or has no bounds.
    const ofNulls = nullsFirst ? -1 : 1;
    const nearNulls = when(range.notNull, 0, ofNulls);
    const farFromNulls = when(range.unknown, -ofNulls, when(isAlwaysNull(range), ofNulls, 0));
    const band = nullsFirst ? when(isFirst, nearNulls, farFromNulls) : when(isFirst, farFromNulls, nearNulls);
    const [early, late] = descending ? [range.hi, range.lo] : [range.lo, range.hi];
    return [band, ordered(when(sql`${band} = 0`, when(isFirst, early, late)), descending)];
  });
  const partition = order.partition.map(valueOf);
  const ties = order.breaksTies
    ? [...order.ties.map(valueOf), sql`input.own_id`].map((tie) => ordered(tie, !!order.isReversed))
    : [];
  const rank = (orderBy: readonly Sql[]): Sql =>
    orderBy.length > 0 ? over(sql`dense_rank()`, { orderBy }) : ONE;
  const fixed = rows.areFixed(attributesOf(order.keys));
  const both = [TRUE, TRUE];
  const ends = valuesList(fixed === TRUE ? [both] : [both, [TRUE, FALSE], [FALSE, TRUE]]);
  const isBoth = and(isFirst, isLast);
  return rows
    .join(crossJoin(aliased(ends, 'ends', ['is_first', 'is_last'])))
    .filter(fixed === TRUE ? TRUE : when(fixed, isBoth, not(isBoth)))
    .select({ cells: rows.keep(carried).cells })
    .addWorking({
      own: sql`input.own`,
      own_id: sql`input.own_id`,
      weight: rows.share,
      is_first: isFirst,
      is_last: isLast,
      part: rank(partition),
      position: rank([...partition, ...sortKeys, ...ties]),
    })
    .toCte('positions', 'The earliest and the latest place that each row may have in the order.');
}
