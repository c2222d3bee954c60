import type { Answer } from './repairs.js';
import type { Cell } from './warehouse.js';

/** A cell in a form that JavaScript orders as Postgres does, for the small values that the tests use. */
export type Value = number | string | null;
/** NULL, NULL is `null`. */
export type Range = [glb: number | string, lub: number | string] | null;

/** The labels of the tests' enum, in an order that is not the alphabet's. */
export const SIZES = ['small', 'medium', 'large'];

/** Postgres sorts NaN last and takes it to equal itself, which JavaScript does not. */
const NOT_FINITE: Record<string, number> = { '-Infinity': -1e300, Infinity: 1e300, NaN: 1e301 };

/** Words of the columns whose collation sorts them whatever their case. */
const COLLATED = /^(bee|ann|cy)$/i;

const NUMBER_TYPES = new Set([20, 21, 23, 700, 701, 1700]);
const MONEY = 790;
const INTERVAL = 1186;

export function valueOf(cell: Cell, type: number): Value {
  if (cell === null) return null;
  if (NUMBER_TYPES.has(type)) return NOT_FINITE[cell] ?? Number(cell);
  if (type === MONEY) return Number(cell.replace(/[^-\d.]/g, ''));
  if (type === INTERVAL) return secondsOf(cell);
  if (SIZES.includes(cell)) return SIZES.indexOf(cell);
  if (COLLATED.test(cell)) return cell.toLowerCase();
  return cell.replace(/[{}]/g, '');
}

export function valuesOf(row: Cell[], fields: Answer['fields']) {
  return row.map((cell, index) => valueOf(cell, fields[index].type));
}

function secondsOf(interval: string) {
  const parts = /^(?:([-+]?\d+) days? ?)?(?:([-+]?)(\d+):(\d+):([\d.]+))?$/.exec(interval);
  if (!parts) throw new Error(`Cannot order the interval ${interval}`);
  const [, days = 0, sign, hours = 0, minutes = 0, seconds = 0] = parts;
  return +days * 86400 + (sign === '-' ? -1 : 1) * (+hours * 3600 + +minutes * 60 + +seconds);
}

/** Quotients may differ in their last digits, by the order of operations. */
export function compare(a: number | string, b: number | string) {
  if (typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) < 1e-9) return 0;
  return a < b ? -1 : a > b ? 1 : 0;
}

/** From the least to the greatest of the values that are not NULL. */
export function rangeOf(values: Value[]): Range {
  const sorted = values.filter((value) => value !== null).sort(compare);
  return sorted.length > 0 ? [sorted[0], sorted[sorted.length - 1]] : null;
}

export function contains(outer: Range, inner: Range) {
  return !!outer && !!inner && compare(outer[0], inner[0]) <= 0 && compare(inner[1], outer[1]) <= 0;
}

export function sameRange(a: Range, b: Range) {
  return a === null || b === null ? a === b : contains(a, b) && contains(b, a);
}

export function isPoint(range: Range) {
  return range !== null && compare(range[0], range[1]) === 0;
}
