import type { Node } from '@pgsql/types';
import { takenForMost } from '../../access/steering.js';
import { attributesIn, INPUT, OTHER, readsOnly, readsRange } from '../../ir/attributes.js';
import { asEquality } from '../../ir/expressions.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join } from '../../ir/operators.js';
import { keepsOrderBeside } from '../../plan/order.js';
import { cast, NULL, ONE, sql, star, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased, fullJoin, type FromItem } from '../../sql/from.js';
import { and, FALSE, holds, or, TRUE, when } from '../../sql/logic.js';
import { as, select } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { isEnd, mapRange, withFlagsAgreeing, type Range } from '../range.js';
import { Expressions } from './expressions.js';
import type { Truth } from './intervals/conditions.js';
import { fromCte, type CteRows, type Row, type RowCell, type SelectRows } from './relation.js';

/** Pairs of rows of two relations. */
export interface Pairs extends Truth {
  readonly left: Row;
  readonly right: Row;
  readonly from: readonly (FromItem | Sql)[];
  /** Keeps the pairs that may match or, if `keepsLeft`, every row of the left side. */
  readonly where: readonly Sql[];
}

/** Pairs the rows that have the same number in the working column `own`. */
export const BY_NUMBER = { equalities: [sql`input.own = other.own`] };

/**
 * Postgres has no statistics on these rows, and would nest its loops wherever it expects few. A FULL JOIN it can
 * only hash or merge, so every join is one, and the rows that are not wanted are dropped afterwards.
 */
export function pairsOf(
  [a, b]: readonly [CteRows, CteRows],
  on: { readonly conditions?: readonly Node[]; readonly equalities?: readonly Sql[] },
  keepsLeft: boolean,
  emission: Emission,
): Pairs {
  const [left, right] = [fromCte(a), fromCte(b, OTHER)];
  const cells = [...left.cells, ...right.cells];
  const expressions = new Expressions({ cells, certain: and(left.certain, right.certain) }, emission);
  // A key is computed from one side alone.
  const forKeys = new Expressions({ cells, certain: TRUE }, emission);
  const equalities = [sql`input.found = other.found`, ...(on.equalities ?? [])];
  const rest = (on.conditions ?? []).filter((condition) => {
    const keys = hashKeys(condition, left, right, forKeys, emission);
    equalities.push(...keys);
    return keys.length === 0;
  });

  const isPair = sql`num_nulls(input.found, other.found) = 0`;
  const exact = rest
    .filter((condition) => !readsRange(condition))
    .map((condition) => expressions.sql(condition));
  // A left row that is kept must not be repeated for each row that it fails to match.
  if (keepsLeft && exact.length > 0) equalities.push(holds(and(...exact.splice(0))));
  const isMatch = exact.length > 0 ? when(isPair, holds(and(...exact)), FALSE) : isPair;
  const ranged = rest.filter(readsRange);
  const { may, must } = expressions.evaluator.steps.guarded(ranged.length > 0 ? isMatch : TRUE, () =>
    expressions.truth(ranged),
  );
  const within = (condition: Sql): Sql => (condition === TRUE ? isMatch : when(isMatch, condition, FALSE));
  const side = ({ source }: CteRows, alias: string): FromItem =>
    aliased(select({ columns: [star(), as(ONE, 'found')], from: [source], offset: ZERO }), alias);
  return {
    left,
    right,
    from: [side(a, INPUT), fullJoin(side(b, OTHER), ...equalities), ...(expressions.rows.from ?? [])],
    where: [takenForMost(keepsLeft ? sql`input.found = 1` : within(may))],
    may: within(may),
    must: keepsLeft ? within(must) : must,
  };
}

/** The condition as equalities by which Postgres can hash or merge, if it is one. */
function hashKeys(
  condition: Node,
  left: Row,
  right: Row,
  expressions: Expressions,
  { types }: Emission,
): Sql[] {
  const equality = asEquality(condition);
  if (!equality || readsRange(condition)) return [];
  const isOf = (side: Node, { cells }: Row): boolean =>
    attributesIn(side).length > 0 &&
    readsOnly(
      side,
      cells.map(({ attribute }) => attribute),
    );
  const [x, y] = equality.sides;
  const [own, other] = [types.find(x), types.find(y)];
  if (!own || !other || !((isOf(x, left) && isOf(y, right)) || (isOf(y, left) && isOf(x, right)))) return [];
  if (
    !keepsOrderBeside(own, other) &&
    !keepsOrderBeside(other, own) &&
    !(own.isComposite && !own.isUnordered)
  )
    return [];
  if (!equality.nullsAreEqual) return [expressions.sql(condition)];
  if (own.name !== other.name) return [];

  // Arrays take NULL elements for equal, and can be hashed. An array of one NULL array is an empty one.
  const [a, b] = [expressions.sql(x), expressions.sql(y)];
  const boxed = (value: Sql): Sql => sql`ARRAY[${cast(value, own.sql)}]`;
  return [sql`${boxed(a)} = ${boxed(b)}`, ...(own.isArray ? [sql`num_nulls(${a}) = num_nulls(${b})`] : [])];
}

/** A cell of the right side, for a left row that has its partner in every repair (`isSure`), in some, or in none. */
export function ifMatched(cell: RowCell, may: Sql, isSure: Sql): RowCell {
  const { attribute, type, range } = cell;
  if (!range) return { attribute, type, sql: when(may, cell.sql) };
  const masked = mapRange(range, (value, field) => {
    if (isEnd(field)) return when(may, value);
    return value === FALSE ? value : when(field === 'unknown' ? may : isSure, value, FALSE);
  });
  return { attribute, type, range: withFlagsAgreeing(masked) };
}

/** Each left row with the one right row that it may match: NULLs if there is none. */
export function withPartner({
  left,
  right,
  from,
  where,
  may,
  must,
}: Pairs): SelectRows & { readonly isSure: Sql } {
  const isSure = right.certain === TRUE ? must : when(must, right.certain, FALSE);
  const cells = right.cells.map((cell) => ifMatched(cell, may, isSure));
  return {
    ...left,
    cells: [...left.cells, ...cells],
    from,
    where,
    isSure,
    present: undefined,
    isReal: false,
  };
}

/** Each left row with the partner that is there whenever it is. */
export function lookedUp(join: Join, a: CteRows, b: CteRows, emission: Emission): SelectRows {
  const { left, right, from, where } = pairsOf([a, b], join, true, emission);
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
  return { ...left, cells: [...left.cells, ...cells], from, where, isReal: false };
}

export const nullCell = ({ attribute, type }: RowCell): RowCell => ({
  attribute,
  type,
  sql: cast(NULL, type.sql),
});
