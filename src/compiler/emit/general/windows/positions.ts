import type { Node } from '@pgsql/types';
import { required } from '../../../faults.js';
import { asAttribute, type Attribute } from '../../../ir/attributes.js';
import type { Ranking } from '../../../ir/operators.js';
import type { Emission } from '../../emission.js';
import { isFixed, isNever } from '../../range.js';
import { and, not, when } from '../../../sql/logic.js';
import { Expressions } from '../expressions.js';
import {
  cellOf,
  rangeOf,
  read,
  shareOf,
  store,
  withCells,
  type Cell,
  type Relation,
  type Rows,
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

/** Gives the expressions of a ranking, and the further `values`, attributes of their own in some rows. */
export function withOrder(
  input: Rows,
  { partition, order, ties }: Ranking,
  values: readonly Node[],
  emission: Emission,
): { rows: Rows; order: Order; values: Attribute[] } {
  const expressions = new Expressions(input, emission);
  const cells: Cell[] = [];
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
  rows: Relation,
  order: Order,
  breaksTies: boolean,
  carried: readonly Attribute[],
  emission: Emission,
): Relation {
  const input = read(rows);
  const valueOf = (attribute: Attribute): string => rangeOf(cellOf(input, attribute)).lo;
  const sortKeys = order.keys.flatMap(({ attribute, descending, nullsFirst }) => {
    const { range } = cellOf(input, attribute);
    const direction = descending ? ' DESC' : '';
    if (!range) return `${valueOf(attribute)}${direction} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
    // Before the values come NULLs or else what is unknown, and after them the other.
    const [nearNulls, farFromNulls] = [
      when(range.notNull, '0', nullsFirst ? '-1' : '1'),
      when(range.unknown, nullsFirst ? '1' : '-1', when(isNever(range), nullsFirst ? '-1' : '1', '0')),
    ];
    const band = nullsFirst
      ? when('ends.is_first', nearNulls, farFromNulls)
      : when('ends.is_first', farFromNulls, nearNulls);
    const [early, late] = descending ? [range.hi, range.lo] : [range.lo, range.hi];
    return [band, `${when(`${band} = 0`, when('ends.is_first', early, late))}${direction}`];
  });
  const partition = order.partition.map(valueOf);
  const ties = breaksTies
    ? [...order.ties.map(valueOf), 'input.own_id'].map((sql) => (order.isReversed ? `${sql} DESC` : sql))
    : [];
  const rank = (keys: readonly string[]): string =>
    keys.length > 0 ? `dense_rank() OVER (ORDER BY ${keys.join(', ')})` : '1';
  const fixed = and(
    ...order.keys
      .map(({ attribute }) => cellOf(input, attribute))
      .map((cell) => isFixed(rangeOf(cell), cell.type)),
  );
  const ends = fixed === 'true' ? '(true, true)' : '(true, true), (true, false), (false, true)';
  return store(
    'positions',
    'The earliest and the latest place that each row may have in the order.',
    {
      from: [...required(input.from), `CROSS JOIN (VALUES ${ends}) AS ends (is_first, is_last)`],
      where:
        fixed === 'true'
          ? []
          : [when(fixed, 'ends.is_first AND ends.is_last', not('(ends.is_first AND ends.is_last)'))],
      cells: carried.map((attribute) => cellOf(input, attribute)),
      certain: 'true',
      working: {
        own: 'input.own',
        own_id: 'input.own_id',
        weight: shareOf(input),
        is_first: 'ends.is_first',
        is_last: 'ends.is_last',
        part: rank(partition),
        position: rank([...partition, ...sortKeys, ...ties]),
      },
    },
    emission,
  );
}
