import type { Aggregate } from '../ir/block.js';
import type { Named } from '../sql/layout.js';
import { when } from '../sql/logic.js';
import { isNumber, type ValueType } from '../ir/types.js';

/** How to measure what one choice does to one aggregate. Every figure is a numeric. */
export interface Gauge {
  /** Aggregates over the facts of one world. */
  readonly tallies: readonly Named[];
  /** An aggregate over worlds that differ in one choice: how far that can move the group's value. */
  readonly swing: (covered: string) => string;
  /** How the swings of different facts combine. */
  readonly combine: 'sum' | 'max';
  /** The width of the group's range. */
  readonly width: string;
  /** A figure as users see it. */
  readonly shown: (figure: string) => string;
}

export interface GaugeInput {
  readonly kind: Aggregate['kind'];
  readonly type: ValueType;
  /** A stem for the names of tallies. */
  readonly name: string;
  readonly argument: string;
  readonly isOnCitus: boolean;
  /** Columns of the group's ranges. Only avg has `fewest`, the glb of its count. */
  readonly glb: string;
  readonly lub: string;
  readonly fewest: string;
}

export function gaugeOf(input: GaugeInput): Gauge {
  const width = distance(input.type, input.glb, input.lub);
  const shown = (figure: string): string => figure;
  switch (input.kind) {
    case 'count':
    case 'sum':
      return { ...total(input), width, shown, combine: 'sum' };
    case 'avg':
    case 'ratio':
      return { ...average(input), width, combine: 'sum', shown: rounded };
    case 'count_distinct':
      return { ...distinctCount(input), width, shown, combine: 'sum' };
    case 'min':
    case 'max':
    case 'bool_and':
    case 'bool_or':
      return { ...extremum(input), width, shown, combine: 'max' };
  }
}

/** A quotient has more digits than mean anything. */
const rounded = (figure: string): string => `trim_scale(round(${figure}, 8))`;

type Rule = Pick<Gauge, 'tallies' | 'swing'>;

function total({ kind, type, name, argument }: GaugeInput): Rule {
  const sql = kind === 'count' ? `count(${argument})` : exactSum(type, argument);
  return { tallies: [{ name, sql }], swing: (covered) => spread(name, covered) };
}

/**
 * Swapping facts with sum s and count n for s' and n' moves an average a by ((s' − a n') − (s − a n)) divided
 * by the new count. That is linear in a, so it is greatest at an end of a's range.
 */
function average({ type, name, argument, glb, lub, fewest }: GaugeInput): Rule {
  const around = (end: string, covered: string): string =>
    spread(`${name}_sum - ${amount(type, end)} * ${name}_count`, covered);
  return {
    tallies: [
      { name: `${name}_sum`, sql: exactSum(type, argument) },
      { name: `${name}_count`, sql: `count(${argument})` },
    ],
    swing: (covered) =>
      `greatest(${around(glb, covered)}, ${around(lub, covered)}) / greatest(min(${fewest}), 1)`,
  };
}

/** If the values change at all, each of them may be one that no other fact has. */
function distinctCount({ name, argument, isOnCitus }: GaugeInput): Rule {
  const values = `${name}_values`;
  // Arrays cannot be nested. Text changes with the session's settings, but Citus cannot send a record.
  const element = isOnCitus ? `${argument}::text` : `ROW(${argument})`;
  return {
    tallies: [
      { name, sql: `count(DISTINCT ${argument})` },
      {
        name: values,
        sql: `coalesce(array_agg(DISTINCT ${element}) FILTER (WHERE num_nulls(${argument}) = 0), '{}')`,
      },
    ],
    swing: (covered) => when(`${covered} AND min(${values}) = max(${values})`, '0', `max(${name})`),
  };
}

/** A value counts only as far as it passes the one that every repair reaches. */
function extremum({ kind, type, name, argument, glb, lub }: GaugeInput): Rule {
  const [min, max] = type.name === 'bool' ? ['bool_and', 'bool_or'] : ['min', 'max'];
  const isMax = kind === 'max' || kind === 'bool_or';
  const sure = isMax ? glb : lub;
  const value = `${isMax ? 'greatest' : 'least'}(${name}, ${sure})`;
  return {
    tallies: [{ name, sql: `${kind}(${argument})` }],
    swing(covered) {
      const [lo, hi, absent] = [`${min}(${value})`, `${max}(${value})`, `${min}(${sure})`];
      return isMax
        ? distance(type, when(covered, lo, absent), hi)
        : distance(type, lo, when(covered, hi, absent));
    },
  };
}

/** A world that is absent counts as 0. */
function spread(value: string, covered: string): string {
  const absent = when(covered, 'NULL', '0');
  const [lo, hi] = [`least(min(${value}), ${absent})`, `greatest(max(${value}), ${absent})`];
  return when(`${hi} > ${lo}`, `${hi} - ${lo}`, '0');
}

/** Floats are added as numerics: the order of adding them must not look like a conflict. */
function exactSum(type: ValueType, argument: string): string {
  const sum = type.name.startsWith('float') ? `sum(${argument}::numeric)` : amount(type, `sum(${argument})`);
  return `coalesce(${sum}, 0)`;
}

/** Dates count in days, and times in seconds. Undefined for a type that has only an order. */
function amount(type: ValueType, value: string): string | undefined {
  if (isNumber(type) || type.name === 'money') return `(${value})::numeric`;
  if (type.name === 'date') return `extract(julian FROM ${value})`;
  return /^(interval|time|timestamp|timestamptz)$/.test(type.name)
    ? `extract(epoch FROM ${value})`
    : undefined;
}

export function distance(type: ValueType, lo: string, hi: string): string {
  const [from, to] = [amount(type, lo), amount(type, hi)];
  return `${when(`${hi} > ${lo}`, from && to ? `${to} - ${from}` : '1', '0')}::numeric`;
}
