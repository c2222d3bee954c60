import { required } from '../../../faults.js';
import type { Attribute } from '../../../ir/attributes.js';
import type { Aggregation } from '../../../ir/operators.js';
import { BIGINT } from '../../../ir/types.js';
import type { Emission } from '../../emission.js';
import { normalized } from '../../range.js';
import { and, not, or, when } from '../../../sql/logic.js';
import { summarize } from '../aggregate.js';
import { mergeAlternatives } from '../merge.js';
import { folded, ifMatched, pairsOf } from '../pairs.js';
import {
  cellOf,
  rangeOf,
  read,
  store,
  withWorking,
  type Cell,
  type Relation,
  type Rows,
} from '../relation.js';
import { positionsOf, type Order } from './positions.js';

/** The rows from `start` to `end` places after a row, or those of a RANGE frame over an exact order, as SQL. */
export type Span = { readonly start: number; readonly end: number } | { readonly frame: string };

/** Where more rows than this are in doubt beside a frame, it has no bounds. That keeps the work linear. */
const MOST_IN_DOUBT = 64;

/**
 * An aggregate over a frame of bounded size. Each row is paired with those that may be in its frame: its neighbours,
 * back to the n-th whose place is certain. `rows` are numbered as `own`. In the result, `other.sure_before` and
 * `other.sure_after` count the rows that are surely on either side, and `other.has_members` says that the frame may have any.
 */
export function overNeighbours(
  rows: Relation,
  order: Order,
  span: Span,
  aggregation: Aggregation & { readonly value: Attribute },
  emission: Emission,
): Rows {
  const placed = withPlaces(rows, order, !('frame' in span), emission);
  const { value, attribute, kind } = aggregation;
  const keys = 'frame' in span ? order.keys.map((key) => key.attribute) : [];
  const places = read(placed);
  const working = {
    part: 'input.part',
    own_id: 'input.own_id',
    earliest: 'input.earliest',
    latest: 'input.latest',
  };
  const cells = [...new Set([...keys, value])].map((each) => cellOf(places, each));
  const neighbours = store(
    'neighbours',
    'What a frame needs of each row.',
    { ...places, cells, working, present: undefined },
    emission,
  );
  const units = spansOf(mergeAlternatives(neighbours, keys, emission), order, span, emission);

  const wanted = store(
    'wanted',
    'For each row, the places from which its frame may be filled.',
    withWorking<Rows>(
      {
        ...read(units),
        cells: [],
        from: [
          `${units.name} AS input`,
          'CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[CAST(input.span_end - input.span_start + 1 AS integer)])) WITH ORDINALITY AS steps (filler, number)',
        ],
      },
      { wanted: 'input.span_start + steps.number - 1' },
    ),
    emission,
  );
  const pairs = pairsOf([wanted, units], { equalities: ['input.wanted = other.place'] }, false, emission);
  const isSelf = 'input.place = other.place';
  const { may, must } =
    'frame' in span
      ? { may: 'other.place BETWEEN input.frame_start AND input.frame_end', must: 'true' }
      : membership(span);
  const id = emission.attributes.add('place', false);
  const member = cellOf(pairs.right, value);
  const isIn = `coalesce(${may}, false)`;
  const members: Rows = {
    from: pairs.from,
    // A row is a member of its own frame even if it gives it nothing, so that an empty frame has a group too.
    where: [...pairs.where, kind === 'any' ? isIn : or(isIn, isSelf)],
    cells: [
      { attribute: id, type: BIGINT, sql: 'input.place' },
      kind === 'any' ? member : ifMatched(member, isIn, isIn),
    ],
    certain: or(isSelf, and(pairs.right.certain, must)),
  };
  const totals = summarize(
    store('frames', 'The rows that may be in each frame. Those that must be are certain.', members, emission),
    [id],
    [aggregation],
    emission,
  );

  const joined = pairsOf(
    [units, { ...totals, certain: 'true' }],
    { equalities: [`input.place = other.${rangeOf(cellOf(totals, id)).lo}`] },
    true,
    emission,
  );
  const result = cellOf(folded(joined), attribute);
  const range = rangeOf(result);
  const cell: Cell = {
    attribute,
    type: result.type,
    range: normalized({ ...range, unknown: or(range.unknown, 'input.was_cut') }),
  };
  const byUnit = store(
    'framed',
    'The value for each row and its alternatives.',
    withWorking(
      {
        ...joined.left,
        from: joined.from,
        where: joined.where,
        cells: [cell],
        certain: 'true',
        alternatives: undefined,
      },
      { has_members: or(joined.may, 'input.was_cut') },
    ),
    emission,
  );
  const same = ['own_id', 'earliest', 'latest'].map((name) => `input.${name} = other.${name}`);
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
function withPlaces(rows: Relation, order: Order, breaksTies: boolean, emission: Emission): Relation {
  const { from } = read(positionsOf(rows, order, breaksTies, [], emission));
  const working = {
    own: 'input.own',
    part: 'min(input.part)',
    earliest: 'min(input.position)',
    latest: 'max(input.position)',
  };
  const places = store(
    'places',
    'The same, in one row.',
    { from, groupBy: ['input.own'], cells: [], certain: 'true', working },
    emission,
  );
  const pairs = pairsOf([rows, places], { equalities: ['input.own = other.own'] }, true, emission);
  const added = { part: 'other.part', earliest: 'other.earliest', latest: 'other.latest' };
  return store(
    'placed',
    'The rows with their places.',
    withWorking({ ...pairs.left, from: pairs.from, where: pairs.where }, added),
    emission,
  );
}

/** Rows whose positions overlap form a cluster, within which any order is possible. A certain row alone in one is an anchor. */
function spansOf(units: Relation, order: Order, span: Span, emission: Emission): Relation {
  const add = (relation: Relation, comment: string, working: Record<string, string>): Relation =>
    store('neighbours', comment, withWorking(read(relation), working), emission);
  const inOrder = 'ORDER BY input.earliest, input.own_id, input.latest';
  const listed = add(units, 'The same in order, marking each row that overlaps none before it.', {
    place: `row_number() OVER (${inOrder})`,
    starts_cluster: `coalesce(input.earliest > max(input.latest) OVER (${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), true)`,
  });
  if ('frame' in span) {
    const { attribute, descending, nullsFirst } = required(order.keys[0]);
    const key = `${rangeOf(cellOf(read(listed), attribute)).lo}${descending ? ' DESC' : ''} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
    const [start, end] = ['min', 'max'].map(
      (fold) => `${fold}(input.place) OVER (PARTITION BY input.part ORDER BY ${key} ${span.frame})`,
    );
    return add(listed, 'The same, with the places of its frame.', {
      ...{ frame_start: required(start), frame_end: required(end), was_cut: 'false' },
      span_start: `least(${start}, input.place)`,
      span_end: `greatest(${end}, input.place)`,
    });
  }

  const { certain } = read(listed);
  const clustered = add(listed, 'The same, with the first and last place of its cluster.', {
    cluster_start: 'max(input.place) FILTER (WHERE input.starts_cluster) OVER (ORDER BY input.place)',
    cluster_end: `coalesce(min(input.place) FILTER (WHERE input.starts_cluster) OVER (ORDER BY input.place DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - 1, count(*) OVER ())`,
    is_certain: certain,
  });
  const isAnchor = '(input.is_certain AND input.cluster_start = input.cluster_end)';
  const sure = (direction: string): string =>
    `count(*) FILTER (WHERE input.is_certain) OVER (PARTITION BY input.part ORDER BY input.cluster_start${direction} RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)`;
  const counted = add(
    clustered,
    'The same, counting the anchors up to it, and the certain rows on either side.',
    {
      anchors: `count(*) FILTER (WHERE ${isAnchor}) OVER (ORDER BY input.place)`,
      anchors_before: `count(*) FILTER (WHERE ${isAnchor}) OVER (ORDER BY input.place) - ${isAnchor}::integer`,
      sure_before: sure(''),
      sure_after: sure(' DESC'),
    },
  );
  const limit = (count: number, by: string, side: string, fold: string, own: string): string =>
    count <= 0
      ? own
      : `coalesce(min(input.place) FILTER (WHERE ${isAnchor}) OVER (PARTITION BY input.part ORDER BY ${by} RANGE BETWEEN ${count} ${side} AND ${count} ${side}), ${fold}(input.place) OVER (PARTITION BY input.part))`;
  const start = limit(-span.start, 'input.anchors_before', 'PRECEDING', 'min', 'input.cluster_start');
  const end = limit(span.end, 'input.anchors', 'FOLLOWING', 'max', 'input.cluster_end');
  const wasCut = `${end} - ${start} > ${Math.max(span.end, 0) - Math.min(span.start, 0) + MOST_IN_DOUBT}`;
  return add(counted, 'The same, with the places from which its frame may be filled.', {
    was_cut: wasCut,
    span_start: when(wasCut, 'input.place', start),
    span_end: when(wasCut, 'input.place', end),
  });
}

/** Between two rows there are at least the anchors, and at most all the others, their own clusters included. */
function membership({ start, end }: { start: number; end: number }): { may: string; must: string } {
  const pick = (before: string, within: string, after: string): string =>
    `CASE WHEN input.place = other.place THEN 0 WHEN other.place < input.cluster_start THEN ${before} WHEN other.place > input.cluster_end THEN ${after} ELSE ${within} END`;
  const [back, ahead] = [
    'other.cluster_start - input.cluster_end',
    'other.cluster_end - input.cluster_start',
  ];
  const least = pick(back, back, 'other.anchors_before - input.anchors + 1');
  const greatest = pick('other.anchors - input.anchors_before - 1', ahead, ahead);
  return {
    may: and(`${least} <= ${end}`, `${greatest} >= ${start}`),
    must: and(`${least} >= ${start}`, not(`${greatest} > ${end}`)),
  };
}
