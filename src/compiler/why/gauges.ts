import { required } from '../../errors.js';
import type { BlockAggregate } from '../ir/block.js';
import { isNumber, type ValueType } from '../ir/types.js';
import { call, col, filtered, NULL, sql, type Sql } from '../sql/expressions.js';
import { and, when } from '../sql/logic.js';
import { as, type Named } from '../sql/queries.js';

/**
 * How to measure a choice's *swing*: how far that choice alone can move one aggregate. If a sale's amount is 10 or 14,
 * it swings a sum by 4. Every figure is a numeric.
 */
export interface Gauge {
  /** Aggregates over the facts of one world. */
  readonly tallies: readonly Named[];
  /** An aggregate over worlds that differ in one choice. `covered` says that no candidate takes the facts out of the group. */
  readonly swing: (covered: Sql) => Sql;
  /** How the swings of different facts combine. */
  readonly combine: 'sum' | 'max';
  /** The width of the group's range. */
  readonly width: Sql;
  /** A figure as users see it. */
  readonly shown: (figure: Sql) => Sql;
}

export interface GaugeInput {
  readonly kind: BlockAggregate['kind'];
  readonly type: ValueType;
  /** A stem for the names of tallies. */
  readonly name: string;
  readonly argument: Sql;
  readonly isOnCitus: boolean;
  /** Columns of the group's ranges. Only avg has `fewest`, the glb of its count. */
  readonly glb: Sql;
  readonly lub: Sql;
  readonly fewest: Sql;
}

type Rule = Pick<Gauge, 'tallies' | 'swing'> & Partial<Gauge>;

const RULES: Readonly<Record<BlockAggregate['kind'], (input: GaugeInput) => Rule>> = {
  count: total,
  sum: total,
  avg: average,
  ratio: average,
  count_distinct: distinctCount,
  min: extremum,
  max: extremum,
  bool_and: extremum,
  bool_or: extremum,
};

export function gaugeOf(input: GaugeInput): Gauge {
  const width = distance(input.type, input.glb, input.lub);
  return { width, combine: 'sum', shown: (figure) => figure, ...RULES[input.kind](input) };
}

/** A quotient has more digits than mean anything. */
export const roundedFigure = (figure: Sql): Sql => sql`trim_scale(round(${figure}, 8))`;

function total({ kind, type, name, argument }: GaugeInput): Rule {
  const sum = kind === 'count' ? sql`count(${argument})` : exactSum(type, argument);
  return { tallies: [as(sum, name)], swing: (covered) => spread(col(name), covered) };
}

/**
 * Swapping facts with sum s and count n for s' and n' moves an average a by ((s' − a n') − (s − a n)) divided
 * by the new count. That is linear in a, so it is greatest at an end of a's range.
 */
function average({ type, name, argument, glb, lub, fewest }: GaugeInput): Rule {
  const [sum, count] = [`${name}_sum`, `${name}_count`];
  const around = (end: Sql, covered: Sql): Sql =>
    spread(sql`${col(sum)} - ${required(amount(type, end))} * ${col(count)}`, covered);
  return {
    shown: roundedFigure,
    tallies: [as(exactSum(type, argument), sum), as(sql`count(${argument})`, count)],
    swing: (covered) =>
      sql`greatest(${around(glb, covered)}, ${around(lub, covered)}) / greatest(min(${fewest}), 1)`,
  };
}

/** If the values change at all, each of them may be one that no other fact has. */
function distinctCount({ name, argument, isOnCitus }: GaugeInput): Rule {
  const values = `${name}_values`;
  // Arrays cannot be nested. Text changes with the session's settings, but Citus cannot send a record.
  const element = isOnCitus ? sql`${argument}::text` : sql`ROW(${argument})`;
  const elements = filtered(sql`array_agg(DISTINCT ${element})`, sql`num_nulls(${argument}) = 0`);
  const areSame = sql`min(${col(values)}) = max(${col(values)})`;
  return {
    tallies: [as(sql`count(DISTINCT ${argument})`, name), as(sql`coalesce(${elements}, '{}')`, values)],
    swing: (covered) => when(and(covered, areSame), 0, sql`max(${col(name)})`),
  };
}

/** If the max is at least 50 in every repair, a choice between 20 and 60 swings it by 10 only. */
function extremum({ kind, type, name, argument, glb, lub }: GaugeInput): Rule {
  const [min, max] = type.name === 'bool' ? (['bool_and', 'bool_or'] as const) : (['min', 'max'] as const);
  const isMax = kind === 'max' || kind === 'bool_or';
  const sure = isMax ? glb : lub;
  const value = call(isMax ? 'greatest' : 'least', col(name), sure);
  return {
    combine: 'max',
    tallies: [as(call(kind, argument), name)],
    swing(covered) {
      const [lo, hi, absent] = [call(min, value), call(max, value), call(min, sure)];
      return isMax
        ? distance(type, when(covered, lo, absent), hi)
        : distance(type, lo, when(covered, hi, absent));
    },
  };
}

/** The distance between the least and the greatest value. A world in which the facts are absent counts as 0. */
function spread(value: Sql, covered: Sql): Sql {
  const absent = when(covered, NULL, 0);
  const [lo, hi] = [sql`least(min(${value}), ${absent})`, sql`greatest(max(${value}), ${absent})`];
  return when(sql`${hi} > ${lo}`, sql`${hi} - ${lo}`, 0);
}

/** Floats are added as numerics: the order of adding them must not look like a conflict. */
function exactSum(type: ValueType, argument: Sql): Sql {
  const sum = type.name.startsWith('float')
    ? sql`sum(${argument}::numeric)`
    : amount(type, sql`sum(${argument})`);
  return sql`coalesce(${required(sum)}, 0)`;
}

/** Dates count in days, and times in seconds. Undefined for a type that has only an order. */
function amount(type: ValueType, value: Sql): Sql | undefined {
  if (isNumber(type) || type.name === 'money') return sql`${value}::numeric`;
  if (type.name === 'date') return sql`extract(JULIAN FROM ${value})`;
  return /^(interval|time|timestamp|timestamptz)$/.test(type.name)
    ? sql`extract(EPOCH FROM ${value})`
    : undefined;
}

export function distance(type: ValueType, lo: Sql, hi: Sql): Sql {
  const [from, to] = [amount(type, lo), amount(type, hi)];
  return sql`${when(sql`${hi} > ${lo}`, from && to ? sql`${to} - ${from}` : 1, 0)}::numeric`;
}
