import { required } from '../../../../errors.js';
import { attributesOf, INPUT, OTHER } from '../../../ir/attributes.js';
import type { Aggregation } from '../../../ir/operators.js';
import { BIGINT } from '../../../ir/types.js';
import { col, filtered, infix, ordered, over, sql, type Sql } from '../../../sql/expressions.js';
import { crossJoin, lateral } from '../../../sql/from.js';
import { and, cases, FALSE, not, or, TRUE, when } from '../../../sql/logic.js';
import { unknownIf } from '../../range.js';
import type { Working } from '../columns.js';
import { countingTo } from '../enumerate.js';
import type { Truth } from '../intervals/conditions.js';
import { summarize } from '../members/summarize.js';
import { mergeAlternatives } from '../merge.js';
import { BY_NUMBER, ifMatched, pairsOf } from '../pairs.js';
import { asRange, type CteRows, type SelectRows } from '../rows.js';
import { EARLIER_ROWS, EARLIER_VALUES, positionsOf, type Order, type OrderedRows } from './positions.js';

/** The rows from `start` to `end` places after a row, or those of a RANGE frame over an exact order, as SQL. */
export type BoundedFrame = { readonly start: number; readonly end: number } | { readonly frame: Sql };

/** Where more rows than this are in doubt beside a frame, it has no bounds. That keeps the work linear. */
const MOST_IN_DOUBT = 64;

/** A row and those of its alternatives that agree in these share one frame. */
const SAME_FRAME = ['own_id', 'earliest', 'latest'];

/**
 * An aggregate over a frame of bounded size. Each row is paired with those that may be in its frame: its neighbours,
 * back to the n-th whose place is certain. Those are the members of a group, which `summarize` bounds.
 * In the result, `other.sure_before` and `other.sure_after` count the rows that are surely on either side, and
 * `other.has_members` says that the frame may have any.
 */
export function overNeighbours(
  input: OrderedRows,
  frame: BoundedFrame,
  aggregation: Aggregation,
): SelectRows {
  const { attribute, kind } = aggregation;
  const value = required(input.value);
  const placed = withPlaces(input);
  const keys = 'frame' in frame ? attributesOf(input.order.keys) : [];
  const working = Object.fromEntries(['part', ...SAME_FRAME].map((name) => [name, col(INPUT, name)]));
  const neighbours = placed
    .keep([...new Set([...keys, value])])
    .with({ working, present: undefined })
    .toCte('neighbours', 'What a frame needs of each row.');
  const listed = inOrder(mergeAlternatives(neighbours, keys));
  const units =
    'frame' in frame ? spansByValue(listed, input.order, frame.frame) : spansByCount(listed, frame);

  const wanted = units
    .with({ cells: [] })
    .join(crossJoin(lateral(countingTo(sql`CAST(input.span_end - input.span_start + 1 AS integer)`))))
    .addWorking({ wanted: sql`input.span_start + steps.number - 1` })
    .toCte('wanted', 'For each row, the places from which its frame may be filled.');
  const { left, right } = pairsOf(wanted, 'inner', units, { equalities: [sql`input.wanted = other.place`] });
  const { may, must } =
    'frame' in frame
      ? { may: sql`other.place BETWEEN input.frame_start AND input.frame_end`, must: TRUE }
      : membership(frame);
  const [isIn, isSelf] = [sql`coalesce(${may}, false)`, sql`input.place = other.place`];
  const place = {
    attribute: placed.emission.attributes.add('place', false),
    type: BIGINT,
    sql: sql`input.place`,
  };
  const member = kind === 'any' ? right.cell(value) : ifMatched(right.cell(value), isIn, isIn);
  const members = left
    // A row is a member of its own frame even if it gives it nothing, so that an empty frame has a group too.
    .filter(kind === 'any' ? isIn : or(isIn, isSelf))
    .select({ cells: [place, member], certain: or(isSelf, and(right.certain, must)) })
    .toCte('frames', 'The rows that may be in each frame. Those that must be are certain.');
  const totals = summarize(members, [place.attribute], [{ ...aggregation, value }]);

  const equalities = [sql`input.place = ${totals.asOther().value(place.attribute)}`];
  const joined = pairsOf(units, 'left', totals, { equalities });
  const cell = ifMatched(joined.right.cell(attribute), joined.may, joined.must);
  const wasCut = sql`input.was_cut`;
  const byUnit = joined.left
    .select({ cells: [{ ...cell, range: unknownIf(wasCut, asRange(cell)) }], working: units.working })
    .addWorking({ has_members: or(joined.may, wasCut) })
    .toCte('framed', 'The value for each row and its alternatives.');
  const same = SAME_FRAME.map((name) => infix(col(INPUT, name), '=', col(OTHER, name)));
  const back = pairsOf(placed, 'left', byUnit, { equalities: same });
  return back.left.addCells(...back.right.cells).with({ isReal: false });
}

/** The rows, each with its partition's number and its earliest and latest position. */
function withPlaces(input: OrderedRows): CteRows {
  const own = sql`input.own`;
  const ends = { earliest: sql`min(input.position)`, latest: sql`max(input.position)` };
  const places = positionsOf(input, [])
    .select({ working: { own, part: sql`min(input.part)`, ...ends }, groupBy: [own] })
    .toCte('places', 'The same, in one row.');
  return pairsOf(input.rows, 'left', places, BY_NUMBER)
    .left.addWorking({ part: sql`other.part`, earliest: sql`other.earliest`, latest: sql`other.latest` })
    .toCte('placed', 'The rows with their places.');
}

const OF_PART = { partitionBy: [sql`input.part`] };
const BY_PLACE = { orderBy: [sql`input.place`] };
const [FIRST_PLACE, LAST_PLACE] = [sql`min(input.place)`, sql`max(input.place)`];

const addStep = (rows: CteRows, comment: string, working: Working): CteRows =>
  rows.addWorking(working).toCte('neighbours', comment);

/** Gives each row a `place`. Rows whose positions overlap form a *cluster*, within which any order is possible. */
function inOrder(rows: CteRows): CteRows {
  const orderBy = [sql`input.earliest`, sql`input.own_id`, sql`input.latest`];
  const reach = over(sql`max(input.latest)`, { orderBy, frame: EARLIER_ROWS });
  return addStep(rows, 'The same in order, marking each row that overlaps none before it.', {
    place: over(sql`row_number()`, { orderBy }),
    starts_cluster: sql`coalesce(input.earliest > ${reach}, true)`,
  });
}

/** A row's *span* is the places from which its frame may be filled. For a RANGE frame, Postgres finds them. */
function spansByValue(listed: CteRows, { keys }: Order, frame: Sql): CteRows {
  const orderBy = keys
    .slice(0, 1)
    .map((key) => ordered(listed.range(key.attribute).lo, key.descending, key.nullsFirst));
  const inFrame = { ...OF_PART, orderBy, frame };
  const [start, end] = [over(FIRST_PLACE, inFrame), over(LAST_PLACE, inFrame)];
  return addStep(listed, 'The same, with the places of its frame.', {
    ...{ frame_start: start, frame_end: end, was_cut: FALSE },
    span_start: sql`least(${start}, input.place)`,
    span_end: sql`greatest(${end}, input.place)`,
  });
}

/** A certain row that is alone in its cluster is an *anchor*. A frame of n rows back ends by the n-th anchor. */
function spansByCount(listed: CteRows, frame: { start: number; end: number }): CteRows {
  const startsCluster = sql`input.starts_cluster`;
  const later = { orderBy: [sql`input.place DESC`], frame: EARLIER_ROWS };
  const nextStart = over(filtered(FIRST_PLACE, startsCluster), later);
  const clustered = addStep(listed, 'The same, with the first and last place of its cluster.', {
    cluster_start: over(filtered(LAST_PLACE, startsCluster), BY_PLACE),
    cluster_end: sql`coalesce(${nextStart} - 1, count(*) OVER ())`,
    is_certain: listed.certain,
  });
  const [isCertain, first, last] = [sql`input.is_certain`, sql`input.cluster_start`, sql`input.cluster_end`];
  const isAnchor = and(isCertain, sql`${first} = ${last}`);
  const anchors = over(filtered(sql`count(*)`, isAnchor), BY_PLACE);
  const sure = (isAfter: boolean): Sql =>
    over(filtered(sql`count(*)`, isCertain), {
      ...OF_PART,
      orderBy: [ordered(first, isAfter)],
      frame: EARLIER_VALUES,
    });
  const counted = addStep(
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
    const window = { ...OF_PART, orderBy: [by], frame: sql`RANGE BETWEEN ${distance} AND ${distance}` };
    return sql`coalesce(${over(filtered(FIRST_PLACE, isAnchor), window)}, ${over(otherwise, OF_PART)})`;
  };
  const [back, ahead] = [Math.max(-frame.start, 0), Math.max(frame.end, 0)];
  const start = back > 0 ? anchorAt(sql`${back} PRECEDING`, sql`input.anchors_before`, FIRST_PLACE) : first;
  const end = ahead > 0 ? anchorAt(sql`${ahead} FOLLOWING`, sql`input.anchors`, LAST_PLACE) : last;
  const wasCut = sql`${end} - ${start} > ${back + ahead + MOST_IN_DOUBT}`;
  return addStep(counted, 'The same, with the places from which its frame may be filled.', {
    was_cut: wasCut,
    span_start: when(wasCut, sql`input.place`, start),
    span_end: when(wasCut, sql`input.place`, end),
  });
}

/**
 * Whether `other` is in the frame of `input`, from its least and greatest distance. Between the two there are at least
 * the anchors, and at most all the rows, those of their own clusters included.
 */
function membership({ start, end }: { start: number; end: number }): Truth {
  const distance = (ifBefore: Sql, inSameCluster: Sql, ifAfter: Sql): Sql => {
    const arms = [
      [sql`input.place = other.place`, 0],
      [sql`other.place < input.cluster_start`, ifBefore],
      [sql`other.place > input.cluster_end`, ifAfter],
    ] as const;
    return cases(arms, inSameCluster);
  };
  const back = sql`other.cluster_start - input.cluster_end`;
  const ahead = sql`other.cluster_end - input.cluster_start`;
  const least = distance(back, back, sql`other.anchors_before - input.anchors + 1`);
  const greatest = distance(sql`other.anchors - input.anchors_before - 1`, ahead, ahead);
  return {
    may: and(sql`${least} <= ${end}`, sql`${greatest} >= ${start}`),
    must: and(sql`${least} >= ${start}`, not(sql`${greatest} > ${end}`)),
  };
}
