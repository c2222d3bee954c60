import type { Node } from '@pgsql/types';
import type { Period } from '../../../schema/schema.js';
import type { Occurrence } from '../../ir/block.js';
import { asCell, cellsIn, sameCell, tablesIn } from '../../ir/cells.js';
import { callIn, castIn, operationIn } from '../../ir/expressions.js';
import {
  builtinName,
  connectedBy,
  fieldsIn,
  fingerprint,
  integerIn,
  itemsOf,
  stringIn,
} from '../../parse/tree.js';
import type { Tables } from '../context.js';
import { detached } from '../expressions/detached.js';

/**
 * The stretches of a key's history do not overlap, so conditions that put one instant inside a period find at
 * most one of them.
 *
 *   o.day >= c.valid_from AND (o.day < c.valid_to OR c.valid_to IS NULL)  →  the instant o.day
 */

/** What a condition says of one end of the period: it is open, or else the instant lies on its inner side. */
interface Limit {
  readonly end: 'from' | 'to';
  /** Undefined if the end is always open. */
  readonly instant?: Node | undefined;
  readonly strict: boolean;
  /** The end is cast to a date first. That keeps stretches apart only if both ends are. */
  readonly truncated?: boolean;
}

interface History {
  readonly occurrence: Occurrence;
  readonly period: Period;
  readonly context: Tables;
}

/** The conjuncts that pick one stretch, and the instant by which they do. The current row needs none. */
export function matchStretch(
  conditions: readonly Node[],
  isAvailable: (other: Occurrence) => boolean,
  history: History,
): { on: Node[]; instant: Node | undefined } | undefined {
  const { occurrence, period, context } = history;
  const { occurrences } = context;
  // Anything else that a conjunct read could differ among a key's options, and so belongs in the filter.
  const readsOnly = (condition: Node, instant: Node | undefined): boolean =>
    cellsIn(condition, occurrences).every((cell) =>
      cell.occurrence === occurrence
        ? cell.column === period.from || cell.column === period.to
        : cellsIn(instant ?? [], occurrences).some((other) => sameCell(cell, other)),
    );
  const limits = conditions
    .flatMap((condition) => limitsOf(condition, history).map((limit) => ({ ...limit, condition })))
    .filter(
      ({ condition, instant }) =>
        readsOnly(condition, instant) && tablesIn(instant ?? [], occurrences).every(isAvailable),
    );

  for (const upper of limits.filter(({ end }) => end === 'to')) {
    if (!upper.instant) return { on: [upper.condition], instant: undefined };
    const lower = limits.find(
      (limit) =>
        limit.end === 'from' &&
        isSameInstant(limit, upper) &&
        // Where one half-open period ends the next begins, and BETWEEN would find both.
        (period.inclusive || limit.strict || upper.strict),
    );
    if (lower) return { on: [...new Set([lower.condition, upper.condition])], instant: upper.instant };
  }
  return undefined;
}

const isSameInstant = (a: Limit, b: Limit): boolean =>
  !!a.instant &&
  !!b.instant &&
  fingerprint(a.instant) === fingerprint(b.instant) &&
  !a.truncated === !b.truncated;

function limitsOf(condition: Node, history: History): Limit[] {
  const [all, any] = [connectedBy('AND_EXPR', condition), connectedBy('OR_EXPR', condition)];
  if (all) return all.flatMap((operand) => limitsOf(operand, history));
  if (any) return any.map((operand) => limitsOf(operand, history)).reduce(inBoth);
  if ('NullTest' in condition && condition.NullTest.nulltesttype === 'IS_NULL') {
    const column = asCell(condition.NullTest.arg, [history.occurrence])?.column;
    return (['from', 'to'] as const)
      .filter((end) => history.period[end] === column)
      .map((end) => ({ end, strict: true }));
  }
  const { kind, lexpr, rexpr } = fieldsIn(condition, 'A_Expr');
  if (!lexpr || !rexpr) return [];
  const ordered = (low: Node | undefined, high: Node | undefined, strict: boolean): Limit[] => [
    ...limitOn('from', low, high, strict, history),
    ...limitOn('to', high, low, strict, history),
  ];
  if (kind === 'AEXPR_BETWEEN') {
    const [low, high] = itemsOf(rexpr);
    return [...ordered(low, lexpr, false), ...ordered(lexpr, high, false)];
  }
  const { symbol } = operationIn(condition);
  if (symbol === '<' || symbol === '<=') return ordered(lexpr, rexpr, symbol === '<');
  if (symbol === '>' || symbol === '>=') return ordered(rexpr, lexpr, symbol === '>');
  if (symbol === '@>') return limitsOfRange(lexpr, rexpr, history);
  return symbol === '<@' ? limitsOfRange(rexpr, lexpr, history) : [];
}

/** What holds whichever of two conditions does. */
function inBoth(left: readonly Limit[], right: readonly Limit[]): Limit[] {
  return left.flatMap((a) =>
    right.flatMap((b) => {
      if (a.end !== b.end) return [];
      if (!a.instant || !b.instant) return a.instant ? a : b;
      return isSameInstant(a, b) ? { ...a, strict: a.strict && b.strict } : [];
    }),
  );
}

function limitsOfRange(range: Node, instant: Node, history: History): Limit[] {
  const { funcname, args: [low, high, brackets] = [] } = callIn(range);
  const shape = brackets ? textIn(brackets) : '[)';
  if (!/^(date|ts|tstz|int4|int8|num)range$/.test(builtinName(funcname) ?? '') || !shape) return [];
  const limits = [
    ...limitOn('from', low, instant, shape.startsWith('('), history),
    ...limitOn('to', high, instant, shape.endsWith(')'), history),
  ];
  // Every range holds the empty one.
  const { occurrences, references } = history.context;
  const isPoint = (): boolean =>
    references.schema.assume(
      [detached(instant, occurrences)],
      ([type]) => !/range$|^text$/.test(type?.base ?? ''),
    );
  return limits.length > 0 && isPoint() ? limits : [];
}

/** Casts that keep every value apart, and in order. */
const WIDER: Readonly<Record<string, readonly string[]>> = {
  date: ['timestamp', 'timestamptz'],
  timestamp: ['timestamptz'],
  int2: ['int4', 'int8', 'numeric'],
  int4: ['int8', 'numeric'],
  int8: ['numeric'],
  varchar: ['text'],
};

function limitOn(
  end: Limit['end'],
  value: Node | undefined,
  instant: Node | undefined,
  strict: boolean,
  history: History,
): Limit[] {
  if (!value || !instant) return [];
  const column = history.period[end];
  const inner = (node: Node | undefined): Limit[] => limitOn(end, node, instant, strict, history);
  if (asCell(value, [history.occurrence])?.column === column) return [{ end, instant, strict }];
  if ('CoalesceExpr' in value) return inner(value.CoalesceExpr.args?.[0]);
  if ('TypeCast' in value) {
    const { arg, target } = castIn(value);
    const { base } = column.type;
    const limits = inner(arg);
    if (target === 'date' && base.startsWith('timestamp'))
      return limits.map((limit) => ({ ...limit, strict, truncated: true }));
    return target === base || WIDER[base]?.includes(target) ? limits : [];
  }
  // `BETWEEN valid_from AND valid_to - 1` is the half-open period.
  const { symbol, lexpr, rexpr } = operationIn(value);
  const isLess = end === 'to' && symbol === '-' && isPositive(rexpr);
  return isLess ? inner(lexpr).map((limit) => ({ ...limit, strict: true })) : [];
}

/** The text of a quoted constant, with or without a cast. */
export const textIn = (node: Node | undefined): string | undefined => stringIn(castIn(node).arg ?? node);

const isPositive = (node: Node | undefined): boolean =>
  (integerIn(node) ?? 0) > 0 || /^([1-9]\d* [a-z]+|[0:.]*[1-9][\d:.]*)$/i.test(textIn(node) ?? '');
