import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { attributesOf, bareAttributes, ref, refsTo, type Definition } from '../../ir/attributes.js';
import { aggregate, anyValueOf, join, onTop, project } from '../../ir/build.js';
import { coalesce, notDistinct, withEquivalent, zeroedIn } from '../../ir/expressions.js';
import { runningFrame, underWindows } from '../../ir/frames.js';
import { isUniqueOn } from '../../ir/keys.js';
import type { Aggregate, Aggregation, Operator, Window } from '../../ir/operators.js';
import { ascending, mapInputs, valuesOf } from '../../ir/tree.js';
import { among, BIGINT } from '../../ir/types.js';
import { integer, nameList, operator } from '../../parse/build.js';
import { collapsed } from './collapse-aggregates.js';
import { addAttribute, define, onEach, redefined, type Planning } from './planning.js';

/**
 * A sale that may be of March or of April is in doubt for both months, but not for their total. So running totals
 * and averages of grouped sums are also computed from the facts, and the narrower ends are kept.
 *
 *   sum(sum(x)) OVER (ORDER BY month)  →  also the facts' sum(x) OVER (ORDER BY month), looked up by month
 *   avg(total)                         →  also sum(total) / count(total), whose sum a later pass takes to the facts
 */
export const narrowTotals = onEach(['window', 'aggregate'], (at, planning) => {
  if (planning.isAsWritten) return undefined;
  return at.kind === 'window' ? runningTotal(at, planning) : averages(at, planning);
});

/** A real is added up as a real, which rounds too differently in another order. */
const isPrecise = among('int8', 'numeric', 'float8');

/** The sum of some groups' sums or counts as one over their facts, if it is that. */
function overFacts(
  groups: Operator,
  keys: readonly Definition[],
  { attribute, argument }: Aggregation,
  planning: Planning,
): Aggregate | undefined {
  if (!isPrecise(planning.types.of(argument))) return undefined;
  const part = addAttribute('part', true, planning.types.ofAttribute(attribute), planning);
  const aggregations: Aggregation[] = [{ attribute: part, kind: 'sum', argument }];
  const sum = collapsed(aggregate({ input: withoutWindows(groups), keys, aggregations }), planning);
  return sum?.kind === 'aggregate' && sum.input.kind === 'scan' ? sum : undefined;
}

function withoutWindows(rows: Operator): Operator {
  const under = underWindows(rows);
  return under.kind === 'project' ? mapInputs(under, withoutWindows) : under;
}

/** Narrows a sum by `total`, and an average by that over a count. Gives what to compute in the aggregation's place. */
function narrowed(
  written: Aggregation,
  total: Node,
  planning: Planning,
): { aggregations: Aggregation[]; definition: Definition } {
  const { attribute, kind, argument } = written;
  const { types } = planning;
  const count = kind === 'avg' ? addAttribute('parts', true, BIGINT, planning) : undefined;
  const counting: Aggregation[] = count ? [{ attribute: count, kind: 'count', argument }] : [];
  const divisor: Node | undefined = count && {
    A_Expr: { kind: 'AEXPR_NULLIF', name: nameList('='), lexpr: ref(count), rexpr: integer(0) },
  };
  const equivalent = divisor ? operator('/', total, types.declare(divisor, BIGINT)) : total;
  types.declare(equivalent, types.ofAttribute(attribute));
  const inBothWays = (own: Node): Node => withEquivalent(coalesce(own), equivalent);
  const { aggregation, definition } = redefined(written, inBothWays, planning);
  return { aggregations: [aggregation, ...counting], definition };
}

function averages(outer: Aggregate, planning: Planning): Operator | undefined {
  const definitions: Definition[] = [];
  const aggregations = outer.aggregations.flatMap((each) => {
    if (each.kind !== 'avg' || each.isDistinct) return each;
    const [sum] = overFacts(outer.input, outer.keys, each, planning)?.aggregations ?? [];
    if (!sum) return each;
    const { aggregations, definition } = narrowed(each, ref(sum.attribute), planning);
    definitions.push(definition);
    return [...aggregations, { ...sum, argument: each.argument }];
  });
  return definitions.length > 0 ? project(aggregate({ ...outer, aggregations }), definitions) : undefined;
}

function runningTotal(window: Window, planning: Planning): Operator | undefined {
  const { input, partition, inherited, ties, frame, aggregation } = window;
  const { attribute, kind, argument } = aggregation;
  if ((kind !== 'sum' && kind !== 'avg') || !runningFrame(frame)) return undefined;
  // Where no two groups are peers, a ROWS frame equals a GROUPS frame, which means the same over the facts.
  const isStrict = (values: readonly Node[]): boolean =>
    isUniqueOn(withoutWindows(input), bareAttributes([...partition, ...values]));
  const order = [window.order, [...window.order, ...inherited, ...ties.map(ascending)]].find(
    (keys) => frame.mode !== 'ROWS' || isStrict(valuesOf(keys)),
  );
  if (!order) return undefined;

  const type = planning.types.ofAttribute(attribute);
  const keysOf = (values: readonly Node[]): Definition[] =>
    values.map((value) => define('place', value, planning));
  const place = [...partition, ...valuesOf(order)];
  const orZero = zeroedIn(argument);
  const sums = overFacts(input, keysOf(place), { ...aggregation, argument: orZero ?? argument }, planning);
  const [sum] = sums?.aggregations ?? [];
  if (!sums || !sum) return undefined;

  const own = refsTo(attributesOf(sums.keys));
  const running = addAttribute('running', true, type, planning);
  const total = define('total', ref(running), planning);
  const subtotals = { ...sums, addsOnlyCertain: true };
  const swept = onTop(subtotals, {
    ...window,
    partition: own.slice(0, partition.length),
    order: order.map((key, index) => ({ ...key, value: required(own[partition.length + index]) })),
    ...{ inherited: [], ties: [], frame: { ...frame, mode: 'GROUPS' } },
    aggregation: { attribute: running, kind: 'sum', argument: ref(sum.attribute) },
  });
  const keys = keysOf(own);
  const totals = aggregate({ input: swept, keys, aggregations: [anyValueOf(total)] });
  const on = keys.map((key, index) => notDistinct(required(place[index]), ref(key.attribute)));

  const found = ref(total.attribute);
  const value = orZero ? planning.types.declare(coalesce(found, integer(0)), type) : found;
  const { aggregations, definition } = narrowed(aggregation, value, planning);
  const rows = aggregations.reduce((below, each) => onTop(below, { ...window, aggregation: each }), input);
  return project(join('lookup', rows, totals, on), [definition]);
}
