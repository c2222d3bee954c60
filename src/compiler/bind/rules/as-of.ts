import type { Node } from '@pgsql/types';
import { asCell, cellsIn, sameCell, tablesIn } from '../../ir/cells.js';
import type { Occurrence } from '../../ir/block.js';
import { builtinName, fingerprint, integerIn, itemsOf } from '../../parse/tree.js';
import type { Period } from '../../rules.js';
import { detached } from '../expressions/detached.js';
import type { Tables } from '../context.js';
import { operandsOf } from './implication.js';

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

interface Sight {
  readonly occurrence: Occurrence;
  readonly period: Period;
  readonly context: Tables;
}

/** The conjuncts that pick one stretch, and the instant by which they do. The current row needs none. */
export function matchStretch(
  conditions: readonly Node[],
  isAvailable: (other: Occurrence) => boolean,
  sight: Sight,
): { on: Node[]; instant: Node | undefined } | undefined {
  const { occurrence, period, context } = sight;
  const { occurrences } = context;
  // Anything else that a conjunct read could differ among a key's options, and so belongs in the filter.
  const readsOnly = (condition: Node, instant: Node | undefined): boolean =>
    cellsIn(condition, occurrences).every((cell) =>
      cell.occurrence === occurrence
        ? cell.column === period.from || cell.column === period.to
        : cellsIn(instant ?? [], occurrences).some((other) => sameCell(cell, other)),
    );
  const limits = conditions
    .flatMap((condition) => limitsOf(condition, sight).map((limit) => ({ ...limit, condition })))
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

function limitsOf(condition: Node, sight: Sight): Limit[] {
  const [all, any] = [operandsOf(condition, 'AND_EXPR'), operandsOf(condition, 'OR_EXPR')];
  if (all) return all.flatMap((operand) => limitsOf(operand, sight));
  if (any) return any.map((operand) => limitsOf(operand, sight)).reduce(inBoth);
  if ('NullTest' in condition && condition.NullTest.nulltesttype === 'IS_NULL') {
    const column = asCell(condition.NullTest.arg, [sight.occurrence])?.column;
    return (['from', 'to'] as const)
      .filter((end) => sight.period[end] === column)
      .map((end) => ({ end, strict: true }));
  }
  const { kind, name, lexpr, rexpr } = 'A_Expr' in condition ? condition.A_Expr : {};
  if (!lexpr || !rexpr) return [];
  const ordered = (low: Node | undefined, high: Node | undefined, strict: boolean): Limit[] => [
    ...limitOn('from', low, high, strict, sight),
    ...limitOn('to', high, low, strict, sight),
  ];
  if (kind === 'AEXPR_BETWEEN') {
    const [low, high] = itemsOf(rexpr);
    return [...ordered(low, lexpr, false), ...ordered(lexpr, high, false)];
  }
  const symbol = kind === 'AEXPR_OP' ? builtinName(name) : undefined;
  if (symbol === '<' || symbol === '<=') return ordered(lexpr, rexpr, symbol === '<');
  if (symbol === '>' || symbol === '>=') return ordered(rexpr, lexpr, symbol === '>');
  if (symbol === '@>') return limitsOfRange(lexpr, rexpr, sight);
  return symbol === '<@' ? limitsOfRange(rexpr, lexpr, sight) : [];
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

function limitsOfRange(range: Node, instant: Node, sight: Sight): Limit[] {
  const { funcname, args: [low, high, brackets] = [] } = 'FuncCall' in range ? range.FuncCall : {};
  const shape = brackets ? textIn(brackets) : '[)';
  if (!/^(date|ts|tstz|int4|int8|num)range$/.test(builtinName(funcname) ?? '') || !shape) return [];
  const limits = [
    ...limitOn('from', low, instant, shape.startsWith('('), sight),
    ...limitOn('to', high, instant, shape.endsWith(')'), sight),
  ];
  // Every range holds the empty one.
  const { occurrences, references } = sight.context;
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
  sight: Sight,
): Limit[] {
  if (!value || !instant) return [];
  const column = sight.period[end];
  const inner = (node: Node | undefined): Limit[] => limitOn(end, node, instant, strict, sight);
  if (asCell(value, [sight.occurrence])?.column === column) return [{ end, instant, strict }];
  if ('CoalesceExpr' in value) return inner(value.CoalesceExpr.args?.[0]);
  if ('TypeCast' in value) {
    const { arg, typeName } = value.TypeCast;
    const { base } = column.type;
    const target = typeName?.typmods ? '' : (builtinName(typeName?.names) ?? '');
    const limits = inner(arg);
    if (target === 'date' && base.startsWith('timestamp'))
      return limits.map((limit) => ({ ...limit, strict, truncated: true }));
    return target === base || WIDER[base]?.includes(target) ? limits : [];
  }
  // `BETWEEN valid_from AND valid_to - 1` is the half-open period.
  const { kind, name, lexpr, rexpr } = 'A_Expr' in value ? value.A_Expr : {};
  const isLess = end === 'to' && kind === 'AEXPR_OP' && builtinName(name) === '-' && isPositive(rexpr);
  return isLess ? inner(lexpr).map((limit) => ({ ...limit, strict: true })) : [];
}

/** The text of a quoted constant, with or without a cast. */
export function textIn(node: Node | undefined): string | undefined {
  const constant = node && 'TypeCast' in node ? node.TypeCast.arg : node;
  return constant && 'A_Const' in constant ? constant.A_Const.sval?.sval : undefined;
}

const isPositive = (node: Node | undefined): boolean =>
  (integerIn(node) ?? 0) > 0 || /^([1-9]\d* [a-z]+|[0:.]*[1-9][\d:.]*)$/i.test(textIn(node) ?? '');
