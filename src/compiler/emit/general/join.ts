import { required } from '../../../errors.js';
import { attributesIn } from '../../ir/attributes.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join } from '../../ir/operators.js';
import { BOOLEAN } from '../../ir/types.js';
import {
  call,
  cast,
  filtered,
  NULL,
  ONE,
  over,
  product,
  quoted,
  sql,
  ZERO,
  type Sql,
} from '../../sql/expressions.js';
import { aliased, crossJoin } from '../../sql/from.js';
import { and, FALSE, holds, not, or, TRUE, when } from '../../sql/logic.js';
import { select, valuesList } from '../../sql/queries.js';
import type { Range } from '../range.js';
import { asAlternatives, identityOf, reidentified, splitShare, wholeIf } from './alternatives.js';
import { truthOf, type Truth } from './intervals/conditions.js';
import { BY_NUMBER, pairsOf, type Pairs } from './pairs.js';
import { unionToCte, type CteRows, type RowCell, type SelectRows } from './rows.js';

export function emitJoin(join: Join, left: CteRows, subquery: CteRows): CteRows {
  const { type, outputs } = join;
  const right = ifReached(join, left, subquery);
  const finish = (comment: string, ...branches: SelectRows[]): CteRows => {
    const kept = branches.map((rows) => rows.keep(outputs));
    return unionToCte('joined', comment, kept);
  };
  if (type === 'inner') {
    const rows = inner(join, left, right);
    return finish('The pairs that may match. One is certain if both rows are, and must match.', rows);
  }
  if (type === 'semi' || type === 'anti' || type === 'mark') {
    const rows = byExistence(join, left, right);
    return finish('Each row, by whether the subquery may have a row for it, and whether it must.', rows);
  }
  if (type === 'lookup')
    return finish('Each row, with the totals that belong to it.', lookUp(join, left, right));

  const branches = outer(join, left, right);
  if (type === 'full') {
    const unmatched = byExistence({ ...join, type: 'anti' }, right, left);
    const alternatives = reidentified(unmatched.alternatives, (identity) => [quoted('right'), identity]);
    branches.push(unmatched.addCells(...left.cells.map(nullCell)).with({ alternatives }));
  }
  return finish(
    'The pairs that may match, and as their alternative the rows that may have no match.',
    ...branches,
  );
}

const nullCell = ({ attribute, type }: RowCell): RowCell => ({ attribute, type, sql: cast(NULL, type.sql) });

const withoutZeroed = (cell: RowCell): RowCell => ({ ...cell, zeroed: undefined });

/** Whether a row may be one for which Postgres evaluates the subquery, and whether it must be. */
const reachOf = ({ reached }: Join, rows: SelectRows): Truth =>
  reached ? truthOf(true, rows.range(reached)) : { may: TRUE, must: TRUE };

/** Postgres runs a CTE only as it is read. So a subquery that no row reaches cannot fail. */
function ifReached(join: Join, left: CteRows, subquery: CteRows): CteRows {
  if (!join.reached) return subquery;
  const outer = left.asOther();
  const asking = select({ columns: [ONE], from: outer.from, where: [reachOf(join, outer).may] });
  const rows = subquery.filter(sql`EXISTS ${asking}`).with({ clauses: { offset: ZERO } });
  return rows.toCte('asked', "The subquery's rows, if any row reaches it.");
}

/** If a1 and a2 are alternatives, and b1 and b2 are, then so are their four pairs. */
function inner(join: Join, a: CteRows, b: CteRows): SelectRows {
  const hasAlternatives = !!(a.alternatives ?? b.alternatives);
  const identified = (rows: CteRows): CteRows => (hasAlternatives ? rows.numbered() : rows);
  const { left, right, must } = pairsOf(identified(a), 'inner', identified(b), join);
  const cells = [...left.cells, ...right.cells].map(withoutZeroed);
  const rows = left.select({ cells, certain: and(left.certain, right.certain, must) });
  if (!hasAlternatives) return rows;
  const share = product(left.share, right.share, wholeIf(must));
  return rows.with(asAlternatives(identityOf(sql`input.own_id`, sql`other.own_id`), share));
}

/** Each left row with the partner that is there whenever it is. */
function lookUp(join: Join, rows: CteRows, partners: CteRows): SelectRows {
  const { left, right } = pairsOf(rows, 'left', partners, join);
  const isOneToOne = isGrouped(join.left) && isUniqueOn(join.left, attributesIn(join.conditions));
  // A partner of several rows may reach an end only in repairs that lack this one.
  const givenRow = (range: Range): Range => ({
    ...range,
    tight: and(range.tight, left.certain),
    reached: and(range.reached, or(range.notNull, left.certain)),
    gap: and(range.gap, left.certain),
  });
  const cells = right.cells.map((cell) =>
    cell.range && !isOneToOne ? { ...cell, range: givenRow(cell.range), zeroed: undefined } : cell,
  );
  return left.addCells(...cells).with({ isReal: false });
}

/** One row for each numbered row of `left` that may have a match. It is certain if some match is in every repair. */
function matchedRows(join: Join, left: CteRows, right: CteRows): CteRows {
  const pairs = pairsOf(left, 'inner', right, join);
  const share = product(pairs.right.share, wholeIf(pairs.must));
  const identity = pairs.right.alternatives?.identity;
  const greatest = sql`max(${share})`;
  // No one partner need be certain, if all of some partner's alternatives must match.
  const covered = identity ? when(sql`${identity} IS NULL`, greatest, sql`sum(${share})`) : greatest;
  const own = sql`input.own`;
  const found = pairs.left
    .select({ working: { own }, groupBy: identity ? [own, identity] : [own], certain: sql`${covered} = 1` })
    .toCte('matched', 'The rows that may have a match, and whether they must.');
  if (!identity) return found;
  const byRow = found.with({ groupBy: [own], certain: sql`bool_or(${found.certain})` });
  return byRow.toCte('matched', 'The same, once for each row.');
}

/** EXISTS and NOT EXISTS. As a value, EXISTS makes two alternatives of a row for which it is in doubt. */
function byExistence(join: Join, input: CteRows, right: CteRows): SelectRows {
  const { type, mark } = join;
  const left = input.numbered();
  const pairs = pairsOf(left, 'left', matchedRows(join, left, right), BY_NUMBER);
  const { may } = pairs;
  const must = pairs.right.certain === TRUE ? pairs.must : when(pairs.must, pairs.right.certain, FALSE);
  const rows = pairs.left.with({ present: undefined, isReal: false });
  if (type === 'semi') return rows.filter(may).certainOnlyIf(must);
  if (type === 'anti') return rows.filter(not(must)).certainOnlyIf(not(may));
  const isFound = sql`outcome.is_found`;
  return rows
    .join(crossJoin(aliased(valuesList([[TRUE], [FALSE]]), 'outcome', ['is_found'])))
    .addCells({ attribute: required(mark), type: BOOLEAN, sql: isFound })
    .filter(when(isFound, may, not(must)))
    .with(
      asAlternatives(identityOf(sql`input.own_id`), product(rows.share, when(and(may, not(must)), 0.5, 1))),
    );
}

/**
 * The pairs of a left join. A left row's partners get a `slot` each, which the alternatives of a partner share. A slot
 * is sure if every repair has a match in it.
 */
function matchesInSlots({ left, right, must }: Pairs): CteRows {
  const weight = product(right.share, wholeIf(must));
  const [own, partner] = [sql`input.own`, sql`other.partner_id`];
  const ofRow = { partitionBy: [own] };
  const inOrder = { ...ofRow, orderBy: [partner] };
  const sureSlot = (end: 'min' | 'max'): Sql =>
    over(filtered(call(end, sql`input.slot`), sql`input.covered = 1`), ofRow);
  return left
    .addCells(...right.cells.map(withoutZeroed))
    .addWorking({
      weight,
      slot: over(sql`dense_rank()`, inOrder),
      place: over(sql`row_number()`, inOrder),
      covered: over(sql`sum(${weight})`, { partitionBy: [own, partner] }),
    })
    .toCte('matches', 'The pairs that may match, numbered for each left row.')
    .addWorking({
      first_sure: sureSlot('min'),
      last_sure: sureSlot('max'),
      first_share: over(filtered(sql`sum(input.weight)`, sql`input.slot = 1`), ofRow),
      slots: over(sql`max(input.slot)`, ofRow),
      places: over(sql`count(*)`, ofRow),
    })
    .toCte('matches', 'The same, with what is known of all the matches of a left row.');
}

/**
 * The matches, and the left rows with NULLs. The matches in one slot of a row and of its alternatives are alternatives.
 * The row of NULLs is one more alternative in the first slot, unless some slot is sure.
 */
function outer(join: Join, input: CteRows, partners: CteRows): SelectRows[] {
  const left = input.numbered();
  const found = matchesInSlots(pairsOf(left, 'inner', partners.numbered('partner'), join));
  const first = found
    .select({ working: found.working, where: [sql`input.place = 1`] })
    .toCte('first_matches', 'One of those for each left row.');
  const unmatched = pairsOf(left, 'left', first, BY_NUMBER)
    .left.addCells(...partners.cells.map(nullCell))
    .filter(sql`other.first_sure IS NULL`);
  const inSlot = (rows: SelectRows, slot: Sql, share: Sql): SelectRows => {
    const alternatives = asAlternatives(identityOf(sql`input.own_id`, slot), product(rows.share, share));
    return rows.with({ ...alternatives, present: undefined, isReal: false });
  };

  if (join.type !== 'single') {
    const rest = sql`coalesce((1 - other.first_share) * ${when(sql`other.slots > 1`, 0.5, 1)}, 1)`;
    return [inSlot(found, sql`input.slot`, sql`input.weight`), inSlot(unmatched, ONE, rest)];
  }
  // A repair in which a scalar subquery has two rows fails, so all its matches are alternatives.
  const isAsked = and(input.isReal ? TRUE : found.certain, reachOf(join, found).must);
  const failsAsPostgresDoes = when(
    and(holds(sql`input.first_sure < input.last_sure`), isAsked),
    select({ columns: [TRUE], from: [sql`generate_series(0, input.places)`] }),
    TRUE,
  );
  const count = sql`input.places + num_nulls(input.first_sure)`;
  return [
    inSlot(found.filter(failsAsPostgresDoes), ONE, splitShare(sql`input.place`, count)),
    inSlot(unmatched, ONE, when(sql`other.found = 1`, 1e-9, 1)),
  ];
}
