import type { Node } from '@pgsql/types';
import { numberIn, operationIn } from '../ir/expressions.js';
import { among, isNumber, type Types, type ValueType } from '../ir/types.js';
import { fieldsIn, stringIn } from '../parse/tree.js';

/** Which of Postgres's conversions, operators and functions keep the order of values, so that ends stay ends. */

const isText = among('text', 'varchar');

/**
 * Whether values of one type keep their order when they are compared with, or merged into, another. A timestamp
 * does not as a timestamptz: where clocks go forward, 02:30 comes after 03:00. Nor does text as char(n), which
 * ignores trailing spaces.
 */
export function keepsOrderBeside(own: ValueType, other: ValueType): boolean {
  if (own.isUnordered || own.isComposite) return false;
  if (own.name === other.name || other.name === 'unknown') return true;
  if (isNumber(own)) return isNumber(other);
  if (own.name === 'date' || own.name === 'timestamptz')
    return among('date', 'timestamp', 'timestamptz')(other);
  if (own.name === 'timestamp') return other.name === 'date';
  return (isText(own) || own.name === 'bpchar') && isText(other);
}

/** Whether the operator is monotone in each operand. Adding months to a time is not: 30 January and 31 January meet. */
export function isMonotoneOperator(operator: string, left: ValueType, right: ValueType): boolean {
  const kind = (type: ValueType): string => (isNumber(type) ? 'number' : type.name);
  return MONOTONE.get(operator)?.includes(`${kind(left)} ${kind(right)}`) ?? false;
}

const AMOUNTS = ['number number', 'money money', 'interval interval'];
const SCALED = ['number number', 'money number', 'interval number'];
const DIFFERENCES = ['date', 'time', 'timestamp', 'timestamptz'].map((type) => `${type} ${type}`);
const MONOTONE = new Map([
  ['+', [...AMOUNTS, 'date number', 'number date']],
  ['-', [...AMOUNTS, 'date number', ...DIFFERENCES]],
  ['*', [...SCALED, 'number money', 'number interval']],
  ['/', [...SCALED, 'money money']],
]);

export function isMonotoneCast(from: ValueType, to: ValueType): boolean {
  const isAmount = (type: ValueType): boolean => isNumber(type) || type.name === 'money';
  const widensDate = from.name === 'date' && to.name.startsWith('timestamp');
  const dropsTime = from.name === 'timestamp' && to.name === 'date';
  const changesNothing =
    (from.name === to.name || [from, to].every(isText)) && !to.modified && !to.isUnordered;
  return (
    (isAmount(from) && isAmount(to)) ||
    widensDate ||
    dropsTime ||
    changesNothing ||
    (from.name === 'bool' && to.name === 'int4')
  );
}

const ROUNDING = ['round', 'trunc', 'floor', 'ceil', 'ceiling', 'sign', 'cbrt', 'atan', 'tanh', 'degrees'];

/** Whether a function never falls as its argument at `place` grows. Where clocks are set back, a local date does. */
export function isMonotoneCall(name: string, args: readonly Node[], operand: Node, types: Types): boolean {
  const [place, type] = [args.indexOf(operand), types.of(operand)];
  if (ROUNDING.includes(name)) return place === 0 && isNumber(type);
  if (name === 'width_bucket') return place === 0 && isNumber(type) && numberIn(args[1]) < numberIn(args[2]);
  if (place !== 1 || args.length !== 2) return false;
  const isLocalTime = among('date', 'timestamp')(type);
  if (name === 'date_trunc') return isLocalTime;
  if (name !== 'extract' && name !== 'date_part') return false;
  const field = stringIn(args[0])?.toLowerCase();
  if (isLocalTime) return field === 'epoch' || field === 'year';
  if (isTimeBetween(operand, types)) return field === 'epoch' || field === 'day' || field === 'days';
  return field === 'epoch' && type.name === 'timestamptz';
}

/** The difference of two times has no months, and under 24 hours beside its days. */
function isTimeBetween(node: Node, types: Types): boolean {
  const { symbol, lexpr, rexpr } = operationIn(node);
  const isTimestamp = (side: Node | undefined): boolean =>
    !!side && /^timestamp/.test(types.find(side)?.name ?? '');
  return symbol === '-' && isTimestamp(lexpr) && isTimestamp(rexpr);
}

/** Whether adding the interval keeps times in order: any does for dates, and one without months for local times. */
export function isMonotoneShift(time: ValueType, interval: Node): boolean {
  const { arg: literal = interval, typeName } = fieldsIn(interval, 'TypeCast');
  const text = typeName?.typmods ? '' : (stringIn(literal) ?? '');
  const units = time.name === 'timestamp' ? 'week|day|hour|minute|second' : 'hour|minute|second';
  return (
    time.name === 'date' ||
    (/^timestamp/.test(time.name) && new RegExp(`^(\\s*-?\\d+\\s*(${units})s?)+$`, 'i').test(text))
  );
}

/** Functions of numbers that are monotone on a part of their domain, which `emit/general/intervals/curves.ts` checks. */
export type Curve = 'abs' | 'sqrt' | 'ln' | 'exp' | 'power';

export function curveOf(name: string, operands: number): Curve | undefined {
  if (operands === 2) return ['power', 'pow', '^'].includes(name) ? 'power' : undefined;
  if (operands !== 1) return undefined;
  if (['ln', 'log', 'log10'].includes(name)) return 'ln';
  return name === '@' ? 'abs' : name === 'abs' || name === 'sqrt' || name === 'exp' ? name : undefined;
}
