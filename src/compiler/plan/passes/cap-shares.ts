import type { Node } from '@pgsql/types';
import { asAttribute, includes, originOf, ref } from '../../ir/attributes.js';
import { onTop, withAggregations } from '../../ir/build.js';
import { numberIn, operationIn } from '../../ir/expressions.js';
import { isWholePartition, underWindows } from '../../ir/frames.js';
import type { Aggregation, OperatorTree, Window } from '../../ir/operators.js';
import { aggregationsOf, operatorsIn } from '../../ir/tree.js';
import { isNumber } from '../../ir/types.js';
import { integer, onlyWhen, operator, typeCast } from '../../parse/build.js';
import { fingerprint } from '../../parse/tree.js';
import { attributesInDomains, unscaled, withEquivalents } from './equivalents.js';
import { addAttribute, onEach, type Planning } from './planning.js';

/**
 * A part of a total of values that are not negative is at most that total, which a quotient of their ranges forgets.
 *
 *   100 * x / sum(x) OVER ()  →  also least(the same, CASE WHEN min(x) OVER () >= 0 THEN 100 END)
 */
export function capShares(query: OperatorTree, planning: Planning): OperatorTree {
  const { types, isAsWritten } = planning;
  if (isAsWritten) return query;
  const operators = operatorsIn(query.input);
  const sums = operators.filter(
    (each): each is Window => each.kind === 'window' && each.aggregation.kind === 'sum',
  );
  const windowOf = (node: Node): Window | undefined =>
    sums.find(({ aggregation }) => aggregation.attribute.id === asAttribute(node)?.id);
  const grouped = operators.flatMap((each) => (each.kind === 'aggregate' ? each.aggregations : []));
  const groupedAs = (node: Node): Aggregation | undefined => originOf(grouped, asAttribute(node));
  const inDomains = attributesInDomains(query);

  /** The minimum that stands beside each sum. That of grouped sums is the facts', which costs no further scan. */
  const minima = new Map<number, Aggregation>();
  function minimumBeside({ attribute, argument }: Aggregation): Node {
    const inner = groupedAs(argument);
    const value =
      inner?.kind === 'sum' && !includes(inDomains, inner.attribute) ? minimumBeside(inner) : argument;
    const minimum = minima.get(attribute.id) ?? {
      attribute: addAttribute('least', true, types.of(value), planning),
      kind: 'min',
      argument: value,
    };
    minima.set(attribute.id, minimum);
    return ref(minimum.attribute);
  }

  const annotated = withEquivalents(query, types, (node, type) => {
    const { symbol, lexpr, rexpr } = operationIn(node);
    if (symbol !== '/' || !lexpr || !rexpr) return undefined;
    const [part, divisor] = [unscaled(lexpr, types, isPositive), unscaled(rexpr, types, isPositive)];
    const total = divisor.factors.length === 0 ? windowOf(divisor.value) : undefined;
    if (!total || !isWholePartition(total) || !isPartOf(total, part.value, windowOf(part.value)))
      return undefined;
    const { attribute, argument } = total.aggregation;
    if (includes(inDomains, attribute) || !isNumber(types.of(argument))) return undefined;
    const scale = part.factors.reduce((a, b) => operator('*', a, b), integer(1));
    const whole = types.declare(typeCast(scale, type.sql), type);
    const cap =
      groupedAs(argument)?.kind === 'count'
        ? whole
        : types.declare(onlyWhen(operator('>=', minimumBeside(total.aggregation), integer(0)), whole), type);
    return types.declare({ MinMaxExpr: { op: 'IS_LEAST', args: [node, cap] } }, type);
  });
  const withMinima = onEach(['aggregate', 'window'], (at) => {
    const added = aggregationsOf(at).flatMap(({ attribute }) => minima.get(attribute.id) ?? []);
    if (at.kind === 'aggregate') return withAggregations(at, added);
    return added[0] && onTop(at, { ...at, name: 'min', aggregation: added[0] });
  });
  return withMinima(annotated, planning);
}

const isPositive = (node: Node | undefined): boolean => numberIn(node) > 0;

/** Whether a value is one of those that a total adds up, or is the `window` that adds up some of them. */
function isPartOf(total: Window, value: Node, window: Window | undefined): boolean {
  const isSummed = (node: Node): boolean => fingerprint(node) === fingerprint(total.aggregation.argument);
  if (!window || isSummed(value)) return isSummed(value);
  const within = window.partition.map(fingerprint);
  return (
    isSummed(window.aggregation.argument) &&
    underWindows(window) === underWindows(total) &&
    total.partition.every((key) => within.includes(fingerprint(key)))
  );
}
