import { required } from '../../../errors.js';
import { includes, OTHER, readsRange } from '../../ir/attributes.js';
import type { Join } from '../../ir/operators.js';
import { BOOLEAN } from '../../ir/types.js';
import { call, filtered, ONE, over, product, quoted, sql, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin } from '../../sql/from.js';
import { and, FALSE, holds, not, TRUE, when } from '../../sql/logic.js';
import { select, valuesList } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { truthOf, type Truth } from './intervals/conditions.js';
import { BY_NUMBER, lookedUp, nullCell, pairsOf, withPartner, type Pairs } from './pairs.js';
import {
  asAlternatives,
  asRange,
  cellFor,
  certainOnlyIf,
  fromCte,
  identityOf,
  isAllCertain,
  keepOnly,
  numberRows,
  reidentified,
  shareOf,
  splitShare,
  toCte,
  withCells,
  withJoins,
  withWorking,
  type CteRows,
  type Row,
  type SelectRows,
} from './relation.js';

export function emitJoin(join: Join, left: CteRows, subquery: CteRows, emission: Emission): CteRows {
  const { type, conditions, unique, outputs } = join;
  const right = ifReached(join, left, subquery, emission);
  const finish = (comment: string, ...branches: SelectRows[]): CteRows =>
    toCte(
      'joined',
      comment,
      branches.map((rows) => keepOnly(rows, outputs)),
      emission,
    );
  if (type === 'inner')
    return finish(
      'The pairs that may match. One is certain if both rows are, and must match.',
      inner(join, left, right, emission),
    );
  if (type === 'semi' || type === 'anti' || type === 'mark')
    return finish(
      'Each row, by whether the subquery may have a row for it, and whether it must.',
      exists(join, left, right, emission),
    );
  if (type === 'lookup')
    return finish('Each row, with the totals that belong to it.', lookedUp(join, left, right, emission));

  const hasExactColumns = right.cells.some(
    ({ attribute }) => !attribute.isRange && includes(outputs, attribute),
  );
  const isInDoubt = !isAllCertain(right) || readsRange(conditions);
  if (type !== 'full' && unique === 'right' && !right.alternatives && !(hasExactColumns && isInDoubt))
    return finish(
      'Each row with its one partner, whose values may be NULL unless it is certain.',
      withPartner(pairsOf([left, right], { conditions }, true, emission)),
    );

  const branches = outer(join, left, right, emission);
  if (type === 'full') {
    const unmatched = exists({ ...join, type: 'anti', unique: undefined }, right, left, emission);
    const alternatives = reidentified(unmatched, (identity) => [quoted('right'), identity]);
    branches.push({ ...withCells(unmatched, ...left.cells.map(nullCell)), alternatives });
  }
  return finish(
    'The pairs that may match, and as their alternative the rows that may have no match.',
    ...branches,
  );
}

/** Whether a row may be one for which Postgres evaluates the subquery, and whether it must be. */
const reachOf = ({ reached }: Join, row: Row): Truth =>
  reached ? truthOf(true, asRange(cellFor(row, reached))) : { may: TRUE, must: TRUE };

/** Postgres runs a CTE only as it is read. So a subquery that no row reaches cannot fail. */
function ifReached(join: Join, left: CteRows, subquery: CteRows, emission: Emission): CteRows {
  if (!join.reached) return subquery;
  const outer = fromCte(left, OTHER);
  const asking = select({ columns: [ONE], from: outer.from, where: [reachOf(join, outer).may] });
  const rows = { ...fromCte(subquery), where: [sql`EXISTS ${asking}`], offset: ZERO };
  return toCte('asked', "The subquery's rows, if any row reaches it.", rows, emission);
}

/** The pairs of two sets of alternatives are alternatives. Where one side is unique, the other alone names them. */
function inner({ conditions, unique }: Join, a: CteRows, b: CteRows, emission: Emission): SelectRows {
  const [looked, main] = unique === 'left' ? [a, b] : [b, a];
  const needsIds = unique ? !!looked.alternatives : !!(a.alternatives ?? b.alternatives);
  const sides = [
    needsIds ? numberRows(main, 'own', emission) : main,
    needsIds && !unique ? numberRows(looked, 'own', emission) : looked,
  ] as const;
  const { left, right, from, where, must } = pairsOf(sides, { conditions }, false, emission);
  const rows: SelectRows = {
    from,
    where,
    cells: [...left.cells, ...right.cells].map((cell) => ({ ...cell, zeroed: undefined })),
    certain: and(left.certain, right.certain, must),
  };
  if (!needsIds && !left.alternatives) return rows;
  const share = product(shareOf(left), shareOf(right), when(must, 1, 0.5));
  if (!needsIds) return { ...rows, alternatives: { identity: required(left.alternatives).identity, share } };
  return {
    ...rows,
    ...asAlternatives(identityOf(sql`input.own_id`, ...(unique ? [] : [sql`other.own_id`])), share),
  };
}

/** For each row of `left`: whether some row of `right` may match, and whether some must. */
function matched(join: Join, left: CteRows, right: CteRows, emission: Emission): Pairs {
  const { conditions, unique } = join;
  if (unique === 'right' && !right.alternatives) {
    const pairs = pairsOf([left, right], { conditions }, true, emission);
    return { ...pairs, must: withPartner(pairs).isSure };
  }
  const pairs = pairsOf([left, right], { conditions }, false, emission);
  const share = product(shareOf(pairs.right), when(pairs.must, 1, 0.5));
  const identity = pairs.right.alternatives?.identity;
  const greatest = sql`max(${share})`;
  const covered = identity ? when(sql`${identity} IS NULL`, greatest, sql`sum(${share})`) : greatest;
  const grouped = (
    comment: string,
    rows: Pick<SelectRows, 'from' | 'where'>,
    groupBy: Sql[],
    certain: Sql,
  ): CteRows =>
    toCte(
      'matched',
      comment,
      { ...rows, groupBy, cells: [], certain, working: { own: sql`input.own` } },
      emission,
    );
  const { from, where } = pairs;
  let found = grouped(
    'The rows that may have a match, and whether they must.',
    { from, where },
    [sql`input.own`, ...(identity ? [identity] : [])],
    sql`${covered} = 1`,
  );
  if (identity)
    found = grouped(
      'The same, once for each row.',
      fromCte(found),
      [sql`input.own`],
      sql`bool_or(${fromCte(found).certain})`,
    );
  const back = pairsOf([left, found], BY_NUMBER, true, emission);
  return { ...back, must: withPartner(back).isSure };
}

function exists(join: Join, relation: CteRows, right: CteRows, emission: Emission): SelectRows {
  const { type, unique, mark } = join;
  const needsNumbers = type === 'mark' || unique !== 'right' || !!right.alternatives;
  const pairs = matched(
    join,
    needsNumbers ? numberRows(relation, 'own', emission) : relation,
    right,
    emission,
  );
  const { may, must, from, where } = pairs;
  const rows: SelectRows = { ...pairs.left, from, where, present: undefined, isReal: false };
  if (type === 'semi') return { ...certainOnlyIf(rows, must), where: [...where, may] };
  if (type === 'anti') return { ...certainOnlyIf(rows, not(may)), where: [...where, not(must)] };
  const isFound = sql`outcome.is_found`;
  const outcomes = aliased(valuesList([[TRUE], [FALSE]]), 'outcome', ['is_found']);
  return {
    ...withCells(withJoins(rows, crossJoin(outcomes)), {
      attribute: required(mark),
      type: BOOLEAN,
      sql: isFound,
    }),
    where: [...where, when(isFound, may, not(must))],
    ...asAlternatives(
      identityOf(sql`input.own_id`),
      product(shareOf(rows), when(and(may, not(must)), 0.5, 1)),
    ),
  };
}

/**
 * A left row's matches are numbered, and the n-th matches of its alternatives are alternatives. The row of NULLs
 * is one more alternative of the first match, unless some match is certain.
 */
function outer(join: Join, relation: CteRows, partners: CteRows, emission: Emission): SelectRows[] {
  const left = numberRows(relation, 'own', emission);
  const pairs = pairsOf(
    [left, numberRows(partners, 'partner', emission)],
    { conditions: join.conditions },
    false,
    emission,
  );
  const weight = product(shareOf(pairs.right), when(pairs.must, 1, 0.5));
  const [own, partner] = [sql`input.own`, sql`other.partner_id`];
  const ofRow = { partitionBy: [own] };
  const inOrder = { ...ofRow, orderBy: [partner] };
  const cells = pairs.right.cells.map((cell) => ({ ...cell, zeroed: undefined }));
  const matches = toCte(
    'matches',
    'The pairs that may match, numbered for each left row.',
    withWorking<SelectRows>(
      { ...withCells(pairs.left, ...cells), from: pairs.from, where: pairs.where },
      {
        weight,
        slot: over(sql`dense_rank()`, inOrder),
        place: over(sql`row_number()`, inOrder),
        covered: over(sql`sum(${weight})`, { partitionBy: [own, partner] }),
      },
    ),
    emission,
  );
  const sureSlot = (end: 'min' | 'max'): Sql =>
    over(filtered(call(end, sql`input.slot`), sql`input.covered = 1`), ofRow);
  const judged = toCte(
    'matches',
    'The same, with what is known of all the matches of a left row.',
    withWorking(fromCte(matches), {
      first_sure: sureSlot('min'),
      last_sure: sureSlot('max'),
      first_share: over(filtered(sql`sum(input.weight)`, sql`input.slot = 1`), ofRow),
      slots: over(sql`max(input.slot)`, ofRow),
      places: over(sql`count(*)`, ofRow),
    }),
    emission,
  );
  const found = fromCte(judged);
  const first = toCte(
    'first_matches',
    'One of those for each left row.',
    { ...found, cells: [], certain: TRUE, alternatives: undefined, where: [sql`input.place = 1`] },
    emission,
  );
  const back = pairsOf([left, first], BY_NUMBER, true, emission);
  const unmatched: SelectRows = {
    ...withCells(back.left, ...cells.map(nullCell)),
    from: back.from,
    where: [...back.where, sql`other.first_sure IS NULL`],
  };
  const alternative = (
    rows: Row,
    slot: Sql,
    share: Sql,
  ): Pick<Row, 'certain' | 'alternatives' | 'present' | 'isReal'> => ({
    ...asAlternatives(identityOf(sql`input.own_id`, slot), product(shareOf(rows), share)),
    present: undefined,
    isReal: false,
  });

  if (join.type !== 'single') {
    const part = when(sql`other.slots > 1`, 0.5, 1);
    const rest = sql`coalesce((1 - other.first_share) * ${part}, 1)`;
    return [
      { ...found, ...alternative(found, sql`input.slot`, sql`input.weight`) },
      { ...unmatched, ...alternative(unmatched, ONE, rest) },
    ];
  }
  // A repair in which a scalar subquery has two rows fails, so all its matches are alternatives.
  const isAsked = and(relation.isReal ? TRUE : found.certain, reachOf(join, found).must);
  const failsAsPostgresDoes = when(
    and(holds(sql`input.first_sure < input.last_sure`), isAsked),
    select({ columns: [TRUE], from: [sql`generate_series(0, input.places)`] }),
    TRUE,
  );
  const count = sql`input.places + num_nulls(input.first_sure)`;
  return [
    {
      ...found,
      where: [failsAsPostgresDoes],
      ...alternative(found, ONE, splitShare(sql`input.place`, count)),
    },
    { ...unmatched, ...alternative(unmatched, ONE, when(sql`other.found = 1`, 1e-9, 1)) },
  ];
}
