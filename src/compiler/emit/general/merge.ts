import { includes, type Attribute } from '../../ir/attributes.js';
import { among, isNumber, type ValueType } from '../../ir/types.js';
import type { Emission } from '../emission.js';
import { hasValue, isFixed, normalized, type Range } from '../range.js';
import { and, isConstant, not, or } from '../../sql/logic.js';
import { rangeOf, read, sharing, store, type Cell, type Relation, type Rows } from './relation.js';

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

/** The least or the greatest of some values, as an aggregate. `clause` is its FILTER or OVER. */
export function extremeOf(
  end: 'min' | 'max',
  type: ValueType,
  value: string,
  clause = '',
  isNative = false,
): string {
  if (type.name === 'bool') return `${end === 'min' ? 'bool_and' : 'bool_or'}(${value})${clause}`;
  if (type.name === 'varchar') return `CAST(${end}(${value})${clause} AS varchar)`;
  const isBuiltIn = isNumber(type) || hasMinAndMax(type) || (type.isArray && !type.isUnordered);
  if (isBuiltIn || isNative) return `${end}(${value})${clause}`;
  // Such a type has a single value or no bounds, so any value will do.
  if (type.isArray) return `CAST(min(${value}::text)${clause} AS ${type.sql})`;
  const order = type.isUnordered
    ? `num_nulls(${value})`
    : `${value}${end === 'max' ? ' DESC NULLS LAST' : ''}`;
  return `(array_agg(${value} ORDER BY ${order})${clause})[1]`;
}

export const all = (flag: string, clause = ''): string =>
  isConstant(flag) ? flag : `bool_and(${flag})${clause}`;

export const some = (flag: string, clause = ''): string =>
  isConstant(flag) ? flag : `bool_or(${flag})${clause}`;

/** The range of a value that is one of several rows'. `isReached` says that each of those is in some repair. */
export function hullOfRows(range: Range, type: ValueType, isReached: boolean): Range {
  const { lo, hi, unknown, notNull } = range;
  const isAlike = (): string => `count(DISTINCT ${lo}::text) <= 1`;
  return normalized({
    lo: extremeOf('min', type, lo),
    hi: extremeOf('max', type, hi),
    unknown: or(some(unknown), type.isUnordered ? not(isAlike()) : 'false'),
    notNull: all(notNull),
    reached: isReached ? 'true' : all(notNull),
    gap: isReached ? some(not(hasValue(lo))) : 'false',
    tight: String(isReached),
    settled: type.name === 'interval' ? and(all(isFixed(range, type)), isAlike()) : undefined,
  });
}

/**
 * Makes one row of the alternatives that agree on `keys` and on the working columns. Their other columns become
 * ranges. So a sale whose amount is in doubt is certain again, once only its id is asked for.
 */
export function mergeAlternatives(
  relation: Relation,
  keys: readonly Attribute[],
  emission: Emission,
): Relation {
  const rows = read(relation);
  const { alternatives, working = {} } = rows;
  if (!alternatives) return relation;
  const groupBy = [alternatives.identity, ...Object.values(working)];
  const cells = rows.cells.map((cell): Cell => {
    const { attribute, type } = cell;
    if (cell.range || !includes(keys, attribute)) {
      const hull = (range: Range): Range => hullOfRows(range, type, !!rows.isReal && !cell.range);
      return {
        attribute,
        type,
        range: hull(rangeOf(cell)),
        zeroed: cell.range && cell.zeroed && hull(cell.zeroed),
      };
    }
    groupBy.push(type.isUnordered ? `${cell.sql}::text` : cell.sql);
    return type.isUnordered ? { ...cell, sql: extremeOf('min', type, cell.sql) } : cell;
  });
  const alone: Rows = { ...rows, where: [`${alternatives.identity} IS NULL`] };
  const merged: Rows = {
    ...rows,
    cells,
    where: [`${alternatives.identity} IS NOT NULL`],
    groupBy,
    ...sharing(alternatives.identity, `sum(${alternatives.share})`),
  };
  return store(
    'merged',
    'Alternatives that the query cannot tell apart are one row, certain if their shares add up.',
    [alone, merged],
    emission,
  );
}
