import { includes, type Attribute } from '../../ir/attributes.js';
import { isNumber, type ValueType } from '../../ir/types.js';
import { call, cast, ordered, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, hasValue, isConstant, not, or, TRUE } from '../../sql/logic.js';
import { between, isFixed, normalized, withSettled, type Range } from '../range.js';
import { asAlternatives } from './alternatives.js';
import { asRange, unionToCte, type CteRows, type RowCell } from './rows.js';

export const hasMinAndMax = (type: ValueType): boolean =>
  isNumber(type) || /^(text|bpchar|date|time(stamp)?(tz)?|interval|money|inet|oid)$/.test(type.name);

/** Gives the call of an aggregate its FILTER or OVER. */
export type Clause = (aggregate: Sql) => Sql;

const bare: Clause = (aggregate) => aggregate;

/**
 * The least or the greatest of some values, as an aggregate, also for a type without min and max. `isNative` says that
 * the type has them, as it does if the query itself calls one. A window needs that, since it takes no ORDER BY here.
 */
export function extremeOf(
  end: 'min' | 'max',
  type: ValueType,
  value: Sql,
  clause = bare,
  isNative = false,
): Sql {
  if (type.name === 'bool') return clause(call(end === 'min' ? 'bool_and' : 'bool_or', value));
  if (type.name === 'varchar') return cast(clause(call(end, value)), 'varchar');
  const isBuiltIn = hasMinAndMax(type) || (type.isArray && !type.isUnordered);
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
  const hull = {
    ...between(extremeOf('min', type, lo), extremeOf('max', type, hi), boolAnd(notNull)),
    unknown: or(boolOr(unknown), type.isUnordered ? not(isAlike) : FALSE),
    ...(isReached && { reached: TRUE, gap: boolOr(not(hasValue(lo))), tight: TRUE }),
  };
  return normalized(withSettled(hull, type, and(boolAnd(isFixed(range, type)), isAlike)));
}

/**
 * Makes one row of the alternatives that agree on `keys` and on the working columns. Their other columns become
 * ranges. So a sale whose amount is in doubt is certain again, once only its id is asked for.
 */
export function mergeAlternatives(rows: CteRows, keys: readonly Attribute[]): CteRows {
  if (!rows.alternatives) return rows;
  const { identity, share } = rows.alternatives;
  const groupBy = [identity, ...Object.values(rows.working)];
  const cells = rows.cells.map((cell): RowCell => {
    const { attribute, type } = cell;
    if (cell.range || !includes(keys, attribute)) {
      const hull = (range: Range): Range => hullOfRows(range, type, rows.isReal && !cell.range);
      return { attribute, type, range: hull(asRange(cell)), zeroed: cell.zeroed && hull(cell.zeroed) };
    }
    groupBy.push(type.isUnordered ? sql`${cell.sql}::text` : cell.sql);
    return type.isUnordered ? { ...cell, sql: extremeOf('min', type, cell.sql) } : cell;
  });
  const merged = rows.with({ cells, groupBy, ...asAlternatives(identity, sql`sum(${share})`) });
  return unionToCte(
    'merged',
    'Alternatives that the query cannot tell apart are one row, certain if their shares add up.',
    [rows.filter(sql`${identity} IS NULL`), merged.filter(sql`${identity} IS NOT NULL`)],
  );
}
