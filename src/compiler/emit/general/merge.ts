import { includes, type Attribute } from '../../ir/attributes.js';
import { among, isNumber, type ValueType } from '../../ir/types.js';
import { call, cast, ordered, sql, type Sql } from '../../sql/expressions.js';
import { and, bool, FALSE, hasValue, isConstant, not, or, TRUE } from '../../sql/logic.js';
import type { Emission } from '../emission.js';
import { isFixed, normalized, type Range } from '../range.js';
import {
  asAlternatives,
  asRange,
  fromCte,
  toCte,
  type CteRows,
  type RowCell,
  type SelectRows,
} from './relation.js';

export const hasMinAndMax = among(
  'text',
  'bpchar',
  'date',
  'time',
  'timetz',
  'timestamp',
  'timestamptz',
  'interval',
  'money',
  'inet',
  'oid',
);

/** Gives the call of an aggregate its FILTER or OVER. */
export type Clause = (aggregate: Sql) => Sql;

const bare: Clause = (aggregate) => aggregate;

/** The least or the greatest of some values, as an aggregate. */
export function extremeOf(
  end: 'min' | 'max',
  type: ValueType,
  value: Sql,
  clause = bare,
  isNative = false,
): Sql {
  if (type.name === 'bool') return clause(call(end === 'min' ? 'bool_and' : 'bool_or', value));
  if (type.name === 'varchar') return cast(clause(call(end, value)), 'varchar');
  const isBuiltIn = isNumber(type) || hasMinAndMax(type) || (type.isArray && !type.isUnordered);
  if (isBuiltIn || isNative) return clause(call(end, value));
  // Such a type has a single value or no bounds, so any value will do.
  if (type.isArray) return cast(clause(sql`min(${value}::text)`), type.sql);
  const order = type.isUnordered ? sql`num_nulls(${value})` : ordered(value, end === 'max', false);
  const sorted = clause(sql`array_agg(${value} ORDER BY ${order})`);
  return sql`${sorted}[1]`;
}

export const boolAnd = (flag: Sql, clause = bare): Sql =>
  isConstant(flag) ? flag : clause(call('bool_and', flag));

export const boolOr = (flag: Sql, clause = bare): Sql =>
  isConstant(flag) ? flag : clause(call('bool_or', flag));

/** The range of a value that is one of several rows'. `isReached` says that each of those is in some repair. */
export function hullOfRows(range: Range, type: ValueType, isReached: boolean): Range {
  const { lo, hi, unknown, notNull } = range;
  const isAlike = sql`count(DISTINCT ${lo}::text) <= 1`;
  return normalized({
    lo: extremeOf('min', type, lo),
    hi: extremeOf('max', type, hi),
    unknown: or(boolOr(unknown), type.isUnordered ? not(isAlike) : FALSE),
    notNull: boolAnd(notNull),
    reached: isReached ? TRUE : boolAnd(notNull),
    gap: isReached ? boolOr(not(hasValue(lo))) : FALSE,
    tight: bool(isReached),
    settled: type.name === 'interval' ? and(boolAnd(isFixed(range, type)), isAlike) : undefined,
  });
}

/**
 * Makes one row of the alternatives that agree on `keys` and on the working columns. Their other columns become
 * ranges. So a sale whose amount is in doubt is certain again, once only its id is asked for.
 */
export function mergeAlternatives(
  relation: CteRows,
  keys: readonly Attribute[],
  emission: Emission,
): CteRows {
  const rows = fromCte(relation);
  const { alternatives, working = {} } = rows;
  if (!alternatives) return relation;
  const groupBy = [alternatives.identity, ...Object.values(working)];
  const cells = rows.cells.map((cell): RowCell => {
    const { attribute, type } = cell;
    if (cell.range || !includes(keys, attribute)) {
      const hull = (range: Range): Range => hullOfRows(range, type, !!rows.isReal && !cell.range);
      return {
        attribute,
        type,
        range: hull(asRange(cell)),
        zeroed: cell.range && cell.zeroed && hull(cell.zeroed),
      };
    }
    groupBy.push(type.isUnordered ? sql`${cell.sql}::text` : cell.sql);
    return type.isUnordered ? { ...cell, sql: extremeOf('min', type, cell.sql) } : cell;
  });
  const alone: SelectRows = { ...rows, where: [sql`${alternatives.identity} IS NULL`] };
  const merged: SelectRows = {
    ...rows,
    cells,
    where: [sql`${alternatives.identity} IS NOT NULL`],
    groupBy,
    ...asAlternatives(alternatives.identity, sql`sum(${alternatives.share})`),
  };
  return toCte(
    'merged',
    'Alternatives that the query cannot tell apart are one row, certain if their shares add up.',
    [alone, merged],
    emission,
  );
}
