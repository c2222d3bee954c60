import type { Node } from '@pgsql/types';

/** The type of an expression, as Postgres reports it: a domain is its base type. */
export interface ValueType {
  /** pg_type.typname, or `unknown` for a quoted literal or NULL. */
  readonly name: string;
  readonly sql: string;
}

export type TypeOf = (expression: Node) => ValueType;

const among =
  (...names: string[]) =>
  (type: ValueType): boolean =>
    names.includes(type.name);

export const isInteger = among('int2', 'int4', 'int8');

/** Has infinities and NaN, with which arithmetic is not monotone. */
export const isUnbounded = among('numeric', 'float4', 'float8');

export const isNumber = (type: ValueType): boolean => isInteger(type) || isUnbounded(type);

const FAMILIES = [isNumber, among('date', 'timestamp', 'timestamptz'), among('text', 'varchar', 'bpchar')];

/** Whether values keep their order when Postgres compares or merges these two types. */
export function shareAnOrder(a: ValueType, b: ValueType): boolean {
  return (
    a.name === b.name || [a, b].some(among('unknown')) || FAMILIES.some((family) => family(a) && family(b))
  );
}

/** Whether the operator is monotone in each operand. Adding months to a time is not: 30 January and 31 January meet. */
export function isMonotoneOperator(operator: string, left: ValueType, right: ValueType): boolean {
  const kind = (type: ValueType): string => (isNumber(type) ? 'number' : type.name);
  return MONOTONE[operator]?.includes(`${kind(left)} ${kind(right)}`) ?? false;
}

const AMOUNTS = ['number number', 'money money', 'interval interval'];
const SCALED = ['number number', 'money number', 'interval number'];
const MONOTONE: Readonly<Record<string, readonly string[]>> = {
  '+': [...AMOUNTS, 'date number', 'number date'],
  '-': [
    ...AMOUNTS,
    'date number',
    'date date',
    'time time',
    'timestamp timestamp',
    'timestamptz timestamptz',
  ],
  '*': [...SCALED, 'number money', 'number interval'],
  '/': [...SCALED, 'money money'],
};

export function isMonotoneCast(from: ValueType, to: ValueType): boolean {
  const isAmount = (type: ValueType): boolean => isNumber(type) || type.name === 'money';
  const widensDate = from.name === 'date' && to.name.startsWith('timestamp');
  const dropsTime = from.name === 'timestamp' && to.name === 'date';
  return (
    (isAmount(from) && isAmount(to)) ||
    widensDate ||
    dropsTime ||
    (from.name === 'bool' && to.name === 'int4')
  );
}

/** Whether a function is monotone in its argument at `place`. Where clocks are set back, a local date is not. */
export function isMonotoneCall(
  name: string,
  [first]: readonly Node[],
  place: number,
  type: ValueType,
): boolean {
  if (['round', 'trunc', 'floor', 'ceil', 'ceiling'].includes(name)) return place === 0 && isNumber(type);
  const isLocalTime = among('date', 'timestamp')(type);
  if (name === 'date_trunc') return place === 1 && isLocalTime;
  const field = first && 'A_Const' in first ? first.A_Const.sval?.sval?.toLowerCase() : undefined;
  const grows = isLocalTime
    ? field === 'epoch' || field === 'year'
    : type.name === 'timestamptz' && field === 'epoch';
  return (name === 'extract' || name === 'date_part') && place === 1 && grows;
}
