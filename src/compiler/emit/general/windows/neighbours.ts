import { required } from '../../../../errors.js';
import { INPUT, OTHER, type Attribute } from '../../../ir/attributes.js';
import type { Aggregation } from '../../../ir/operators.js';
import { BIGINT } from '../../../ir/types.js';
import { col, filtered, infix, ordered, over, sql, type Sql } from '../../../sql/expressions.js';
import { crossJoin, lateral } from '../../../sql/from.js';
import { and, cases, FALSE, not, or, TRUE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { normalized } from '../../range.js';
import { summarize } from '../aggregate.js';
import { countingTo } from '../enumerate.js';
import type { Truth } from '../intervals/conditions.js';
import { mergeAlternatives } from '../merge.js';
import { BY_NUMBER, ifMatched, pairsOf, withPartner } from '../pairs.js';
import {
  asRange,
  cellFor,
  fromCte,
  toCte,
  valueFor,
  withJoins,
  withWorking,
  type CteRows,
  type RowCell,
  type SelectRows,
  type Working,
} from '../relation.js';
import { EARLIER_ROWS, EARLIER_VALUES, orderedInFull, positionsOf, type Order } from './positions.js';

/** The rows from `start` to `end` places after a row, or those of a RANGE frame over an exact order, as SQL. */
export type BoundedFrame = { readonly start: number; readonly end: number } | { readonly frame: Sql };

/** Where more rows than this are in doubt beside a frame, it has no bounds. That keeps the work linear. */
const MOST_IN_DOUBT = 64;

/**
 * An aggregate over a frame of bounded size. Each row is paired with those that may be in its frame: its neighbours,
 * back to the n-th whose place is certain. `rows` are numbered as `own`. In the result, `other.sure_before` and
 * `other.sure_after` count the rows that are surely on either side, and `other.has_members` says that the frame may have any.
 */
export function overNeighbours(
  rows: CteRows,
  order: Order,
  span: BoundedFrame,
  aggregation: Aggregation & { readonly value: Attribute },
  emission: Emission,
): SelectRows {
  const placed = withPlaces(rows, order, !('frame' in span), emission);
  const { value, attribute, kind } = aggregation;
  const keys = 'frame' in span ? order.keys.map((key) => key.attribute) : [];
  const places = fromCte(placed);
  const working = {
    part: sql`input.part`,
    own_id: sql`input.own_id`,
    earliest: sql`input.earliest`,
    latest: sql`input.latest`,
  };
  const cells = [...new Set([...keys, value])].map((each) => cellFor(places, each));
  const neighbours = toCte(
    'neighbours',
    'What a frame needs of each row.',
    { ...places, cells, working, present: undefined },
    emission,
  );
  const units = spansOf(mergeAlternatives(neighbours, keys, emission), order, span, emission);

  const steps = countingTo(sql`CAST(input.span_end - input.span_start + 1 AS integer)`);
  const wanted = toCte(
    'wanted',
    'For each row, the places from which its frame may be filled.',
    withWorking(withJoins({ ...fromCte(units), cells: [] }, crossJoin(lateral(steps))), {
      wanted: sql`input.span_start + steps.number - 1`,
    }),
    emission,
  );
  const pairs = pairsOf([wanted, units], { equalities: [sql`input.wanted = other.place`] }, false, emission);
  const isSelf = sql`input.place = other.place`;
  const { may, must } =
    'frame' in span
      ? { may: sql`other.place BETWEEN input.frame_start AND input.frame_end`, must: TRUE }
      : membership(span);
  const id = emission.attributes.add('place', false);
  const member = cellFor(pairs.right, value);
  const isIn = sql`coalesce(${may}, false)`;
  const members: SelectRows = {
    from: pairs.from,
    // A row is a member of its own frame even if it gives it nothing, so that an empty frame has a group too.
    where: [...pairs.where, kind === 'any' ? isIn : or(isIn, isSelf)],
    cells: [
      { attribute: id, type: BIGINT, sql: sql`input.place` },
      kind === 'any' ? member : ifMatched(member, isIn, isIn),
    ],
    certain: or(isSelf, and(pairs.right.certain, must)),
  };
  const totals = summarize(
    toCte('frames', 'The rows that may be in each frame. Those that must be are certain.', members, emission),
    [id],
    [aggregation],
    emission,
  );

  const joined = pairsOf(
    [units, { ...totals, certain: TRUE }],
    { equalities: [sql`input.place = ${valueFor(fromCte(totals, OTHER), id)}`] },
    true,
    emission,
  );
  const result = cellFor(withPartner(joined), attribute);
  const range = asRange(result);
  const cell: RowCell = {
    attribute,
    type: result.type,
    range: normalized({ ...range, unknown: or(range.unknown, sql`input.was_cut`) }),
  };
  const byUnit = toCte(
    'framed',
    'The value for each row and its alternatives.',
    withWorking(
      {
        ...joined.left,
        from: joined.from,
        where: joined.where,
        cells: [cell],
        certain: TRUE,
        alternatives: undefined,
      },
      { has_members: or(joined.may, sql`input.was_cut`) },
    ),
    emission,
  );
  const same = ['own_id', 'earliest', 'latest'].map((name) => infix(col(INPUT, name), '=', col(OTHER, name)));
  const back = pairsOf([placed, byUnit], { equalities: same }, true, emission);
  return {
    ...back.left,
    cells: [...back.left.cells, ...back.right.cells],
    from: back.from,
    where: back.where,
    isReal: false,
  };
}

/** The rows, each with its partition's number and its earliest and latest position. */
function withPlaces(rows: CteRows, order: Order, breaksTies: boolean, emission: Emission): CteRows {
  const { from } = fromCte(positionsOf(rows, order, breaksTies, [], emission));
  const working = {
    own: sql`input.own`,
    part: sql`min(input.part)`,
    earliest: sql`min(input.position)`,
    latest: sql`max(input.position)`,
  };
  const places = toCte(
    'places',
    'The same, in one row.',
    { from, groupBy: [sql`input.own`], cells: [], certain: TRUE, working },
    emission,
  );
  const pairs = pairsOf([rows, places], BY_NUMBER, true, emission);
  const added = { part: sql`other.part`, earliest: sql`other.earliest`, latest: sql`other.latest` };
  return toCte(
    'placed',
    'The rows with their places.',
    withWorking({ ...pairs.left, from: pairs.from, where: pairs.where }, added),
    emission,
  );
}

const OF_PART = { partitionBy: [sql`input.part`] };
const BY_PLACE = { orderBy: [sql`input.place`] };
const [FIRST_PLACE, LAST_PLACE] = [sql`min(input.place)`, sql`max(input.place)`];

/** Rows whose positions overlap form a cluster, within which any order is possible. A certain row alone in one is an anchor. */
function spansOf(units: CteRows, order: Order, span: BoundedFrame, emission: Emission): CteRows {
  const add = (relation: CteRows, comment: string, working: Working): CteRows =>
    toCte('neighbours', comment, withWorking(fromCte(relation), working), emission);
  const inOrder = { orderBy: [sql`input.earliest`, sql`input.own_id`, sql`input.latest`] };
  const reach = over(sql`max(input.latest)`, { ...inOrder, frame: EARLIER_ROWS });
  const listed = add(units, 'The same in order, marking each row that overlaps none before it.', {
    place: over(sql`row_number()`, inOrder),
    starts_cluster: sql`coalesce(input.earliest > ${reach}, true)`,
  });
  if ('frame' in span) {
    const key = required(order.keys[0]);
    const orderBy = [orderedInFull(asRange(cellFor(fromCte(listed), key.attribute)).lo, key)];
    const inFrame = { ...OF_PART, orderBy, frame: span.frame };
    const [start, end] = [over(FIRST_PLACE, inFrame), over(LAST_PLACE, inFrame)];
    return add(listed, 'The same, with the places of its frame.', {
      ...{ frame_start: start, frame_end: end, was_cut: FALSE },
      span_start: sql`least(${start}, input.place)`,
      span_end: sql`greatest(${end}, input.place)`,
    });
  }

  const { certain } = fromCte(listed);
  const startsCluster = sql`input.starts_cluster`;
  const later = { orderBy: [sql`input.place DESC`], frame: EARLIER_ROWS };
  const nextStart = over(filtered(FIRST_PLACE, startsCluster), later);
  const clustered = add(listed, 'The same, with the first and last place of its cluster.', {
    cluster_start: over(filtered(LAST_PLACE, startsCluster), BY_PLACE),
    cluster_end: sql`coalesce(${nextStart} - 1, count(*) OVER ())`,
    is_certain: certain,
  });
  const isAnchor = and(sql`input.is_certain`, sql`input.cluster_start = input.cluster_end`);
  const anchors = over(filtered(sql`count(*)`, isAnchor), BY_PLACE);
  const sure = (isAfter: boolean): Sql =>
    over(filtered(sql`count(*)`, sql`input.is_certain`), {
      ...OF_PART,
      orderBy: [ordered(sql`input.cluster_start`, isAfter)],
      frame: EARLIER_VALUES,
    });
  const counted = add(
    clustered,
    'The same, counting the anchors up to it, and the certain rows on either side.',
    {
      anchors,
      anchors_before: sql`${anchors} - ${isAnchor}::integer`,
      sure_before: sure(false),
      sure_after: sure(true),
    },
  );
  const anchorAt = (distance: Sql, by: Sql, otherwise: Sql): Sql => {
    const frame = sql`RANGE BETWEEN ${distance} AND ${distance}`;
    const place = over(filtered(FIRST_PLACE, isAnchor), { ...OF_PART, orderBy: [by], frame });
    return sql`coalesce(${place}, ${over(otherwise, OF_PART)})`;
  };
  const start =
    span.start < 0
      ? anchorAt(sql`${-span.start} PRECEDING`, sql`input.anchors_before`, FIRST_PLACE)
      : sql`input.cluster_start`;
  const end =
    span.end > 0
      ? anchorAt(sql`${span.end} FOLLOWING`, sql`input.anchors`, LAST_PLACE)
      : sql`input.cluster_end`;
  const wasCut = sql`${end} - ${start} > ${Math.max(span.end, 0) - Math.min(span.start, 0) + MOST_IN_DOUBT}`;
  return add(counted, 'The same, with the places from which its frame may be filled.', {
    was_cut: wasCut,
    span_start: when(wasCut, sql`input.place`, start),
    span_end: when(wasCut, sql`input.place`, end),
  });
}

/** Between two rows there are at least the anchors, and at most all the others, their own clusters included. */
function membership({ start, end }: { start: number; end: number }): Truth {
  const pick = (before: Sql, within: Sql, after: Sql): Sql =>
    cases(
      [
        [sql`input.place = other.place`, 0],
        [sql`other.place < input.cluster_start`, before],
        [sql`other.place > input.cluster_end`, after],
      ],
      within,
    );
  const [back, ahead] = [
    sql`other.cluster_start - input.cluster_end`,
    sql`other.cluster_end - input.cluster_start`,
  ];
  const least = pick(back, back, sql`other.anchors_before - input.anchors + 1`);
  const greatest = pick(sql`other.anchors - input.anchors_before - 1`, ahead, ahead);
  return {
    may: and(sql`${least} <= ${end}`, sql`${greatest} >= ${start}`),
    must: and(sql`${least} >= ${start}`, not(sql`${greatest} > ${end}`)),
  };
}
