import type { Node } from '@pgsql/types';
import { attributesIn, readsOnly, readsRange } from '../../ir/attributes.js';
import { asEquality } from '../../ir/expressions.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join } from '../../ir/operators.js';
import { INPUT, OTHER } from '../../names.js';
import { keepsOrderBeside } from '../../plan/order.js';
import { takenForMost } from '../../access/steering.js';
import type { Emission } from '../emission.js';
import type { Truth } from './intervals/conditions.js';
import { mapRange, withFlagsAgreeing, type Range } from '../range.js';
import { and, holds, or, when } from '../../sql/logic.js';
import { Expressions } from './expressions.js';
import { read, type Cell, type Relation, type Row, type Rows } from './relation.js';

/** Pairs of rows of two relations. */
export interface Pairs extends Truth {
  readonly left: Row;
  readonly right: Row;
  readonly from: readonly string[];
  /** Keeps the pairs that may match or, if `keepsLeft`, every row of the left side. */
  readonly where: readonly string[];
}

/**
 * Postgres has no statistics on these rows, and would nest its loops wherever it expects few. A FULL JOIN it can
 * only hash or merge, so every join is one, and the rows that are not wanted are dropped afterwards.
 */
export function pairsOf(
  [a, b]: readonly [Relation, Relation],
  on: { readonly conditions?: readonly Node[]; readonly equalities?: readonly string[] },
  keepsLeft: boolean,
  emission: Emission,
): Pairs {
  const [left, right] = [read(a), read(b, OTHER)];
  const cells = [...left.cells, ...right.cells];
  const expressions = new Expressions({ cells, certain: and(left.certain, right.certain) }, emission);
  // A key is computed from one side alone.
  const forKeys = new Expressions({ cells, certain: 'true' }, emission);
  const equalities = [`${INPUT}.found = ${OTHER}.found`, ...(on.equalities ?? [])];
  const rest = (on.conditions ?? []).filter((condition) => {
    const keys = hashKeys(condition, left, right, forKeys, emission);
    equalities.push(...keys);
    return keys.length === 0;
  });

  const isPair = `num_nulls(${INPUT}.found, ${OTHER}.found) = 0`;
  const exact = rest
    .filter((condition) => !readsRange(condition))
    .map((condition) => expressions.sql(condition));
  // A left row that is kept must not be repeated for each row that it fails to match.
  if (keepsLeft && exact.length > 0) equalities.push(holds(exact.splice(0).join(' AND ')));
  const isMatch = exact.length > 0 ? when(isPair, holds(exact.join(' AND ')), 'false') : isPair;
  const ranged = rest.filter(readsRange);
  const { may, must } = expressions.evaluator.steps.guarded(ranged.length > 0 ? isMatch : 'true', () =>
    expressions.truth(ranged),
  );
  const within = (sql: string): string => (sql === 'true' ? isMatch : when(isMatch, sql, 'false'));
  const side = ({ name }: Relation, alias: string): string =>
    `(SELECT *, 1 AS found FROM ${name} OFFSET 0) AS ${alias}`;
  return {
    left,
    right,
    from: [
      side(a, INPUT),
      `FULL JOIN ${side(b, OTHER)}\n  ON ${equalities.join(' AND ')}`,
      ...(expressions.rows.from ?? []),
    ],
    where: [takenForMost(keepsLeft ? `${INPUT}.found = 1` : within(may))],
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
): string[] {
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
  const [a, b] = [x, y].map((side) => expressions.sql(side));
  const boxed = (sql: string | undefined): string => `ARRAY[CAST(${sql} AS ${own.sql})]`;
  return [`${boxed(a)} = ${boxed(b)}`, ...(own.isArray ? [`num_nulls(${a}) = num_nulls(${b})`] : [])];
}

/** A cell of the right side, for a left row that has its partner in every repair (`isSure`), in some, or in none. */
export function ifMatched(cell: Cell, may: string, isSure: string): Cell {
  const { attribute, type, range } = cell;
  if (!range) return { attribute, type, sql: when(may, cell.sql) };
  const masked = mapRange(range, (sql, field) => {
    if (field === 'lo' || field === 'hi') return when(may, sql);
    return sql === 'false' ? sql : when(field === 'unknown' ? may : isSure, sql, 'false');
  });
  return { attribute, type, range: withFlagsAgreeing(masked) };
}

/** Each left row with the one right row that it may match: NULLs if there is none. */
export function folded({ left, right, from, where, may, must }: Pairs): Rows & { readonly isSure: string } {
  const isSure = right.certain === 'true' ? must : when(must, right.certain, 'false');
  const cells = right.cells.map((cell) => ifMatched(cell, may, and(isSure)));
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
export function lookedUp(join: Join, a: Relation, b: Relation, emission: Emission): Rows {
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

export const nullCell = ({ attribute, type }: Cell): Cell => ({
  attribute,
  type,
  sql: `CAST(NULL AS ${type.sql})`,
});
