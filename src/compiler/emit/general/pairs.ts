import type { Node } from '@pgsql/types';
import { expectMostToPass } from '../../access/steering.js';
import { attributesIn, attributesOf, INPUT, OTHER, readsOnly, readsRange } from '../../ir/attributes.js';
import { asEquality } from '../../ir/expressions.js';
import { partition } from '../../lists.js';
import { keepsOrderBeside } from '../../plan/order.js';
import { cast, ONE, sql, star, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased, fullJoin, type FromItem } from '../../sql/from.js';
import { and, FALSE, holds, TRUE, when } from '../../sql/logic.js';
import { as, select } from '../../sql/queries.js';
import { isEnd, mapRange, withFlagsAgreeing } from '../range.js';
import { Expressions } from './expressions.js';
import type { Truth } from './intervals/conditions.js';
import { SelectRows, type CteRows, type RowCell } from './rows.js';

/** Pairs of rows of two inputs, with whether each may match and whether it must. */
export interface Pairs extends Truth {
  /** These have the join's FROM and WHERE. */
  readonly left: SelectRows;
  readonly right: CteRows;
}

/** Pairs the rows that have the same number in the working column `own`. */
export const BY_NUMBER = { equalities: [sql`input.own = other.own`] };

/**
 * The pairs that may match and, in a `left` join, the left rows that have none. Postgres has no statistics on these
 * rows, and would nest its loops wherever it expects few. A FULL JOIN it can only hash or merge, so every join is
 * written as one, and the rows that are not wanted are dropped afterwards. `found` is NULL on a side without a row.
 */
export function pairsOf(
  left: CteRows,
  type: 'inner' | 'left',
  other: CteRows,
  on: { readonly conditions?: readonly Node[]; readonly equalities?: readonly Sql[] },
): Pairs {
  const [right, keepsLeft] = [other.asOther(), type === 'left'];
  const both = new SelectRows(left.emission, { cells: [...left.cells, ...right.cells] });
  const expressions = new Expressions(both.with({ certain: and(left.certain, right.certain) }));
  const equalities = [sql`input.found = other.found`, ...(on.equalities ?? [])];
  const rest = (on.conditions ?? []).filter((condition) => {
    const keys = hashKeys(condition, left, right, both);
    equalities.push(...keys);
    return keys.length === 0;
  });

  const isPair = sql`num_nulls(input.found, other.found) = 0`;
  const [ranged, others] = partition(rest, readsRange);
  const exact = others.map((condition) => expressions.sql(condition));
  // A left row that is kept must not be repeated for each row that it fails to match.
  if (keepsLeft && exact.length > 0) equalities.push(holds(and(...exact.splice(0))));
  const isMatch = exact.length > 0 ? when(isPair, holds(and(...exact)), FALSE) : isPair;
  const { may, must } = expressions.evaluator.steps.guarded(ranged.length > 0 ? isMatch : TRUE, () =>
    expressions.truth(ranged),
  );
  const ifMatch = (condition: Sql): Sql => (condition === TRUE ? isMatch : when(isMatch, condition, FALSE));
  const side = ({ source }: CteRows, alias: string): FromItem =>
    aliased(select({ columns: [star(), as(ONE, 'found')], from: [source], offset: ZERO }), alias);
  const from = [side(left, INPUT), fullJoin(side(right, OTHER), ...equalities), ...expressions.rows.from];
  const where = [expectMostToPass(keepsLeft ? sql`input.found = 1` : ifMatch(may))];
  return {
    left: left.with({ from, where }),
    right,
    may: ifMatch(may),
    must: keepsLeft ? ifMatch(must) : must,
  };
}

/** The condition as equalities by which Postgres can hash or merge, if each of its sides reads one input alone. */
function hashKeys(condition: Node, left: CteRows, right: CteRows, both: SelectRows): Sql[] {
  const equality = asEquality(condition);
  if (!equality || readsRange(condition)) return [];
  const isOf = (side: Node, { cells }: CteRows): boolean =>
    attributesIn(side).length > 0 && readsOnly(side, attributesOf(cells));
  const [x, y] = equality.sides;
  const [own, other] = [x, y].map((side) => both.emission.types.find(side));
  if (!own || !other || !((isOf(x, left) && isOf(y, right)) || (isOf(y, left) && isOf(x, right)))) return [];
  const isOrderedRow = own.isComposite && !own.isUnordered;
  if (!keepsOrderBeside(own, other) && !keepsOrderBeside(other, own) && !isOrderedRow) return [];
  const expressions = new Expressions(both);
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
