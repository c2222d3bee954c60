import type { Node } from '@pgsql/types';
import {
  asAttribute,
  attributesOf,
  includes,
  originOf,
  readsRange,
  ref,
  type Attribute,
} from '../../ir/attributes.js';
import { withAggregations } from '../../ir/build.js';
import { builtinCall, coalesce, operationIn, zeroedIn } from '../../ir/expressions.js';
import type { Aggregation, OperatorTree } from '../../ir/operators.js';
import { operatorsIn } from '../../ir/tree.js';
import { BIGINT, DOUBLE, isFloat, isInteger, isNumber, NUMERIC, type ValueType } from '../../ir/types.js';
import { integer, operator, typeCast } from '../../parse/build.js';
import { fingerprint, integerIn } from '../../parse/tree.js';
import { attributesInDomains, unscaled, withEquivalents } from './equivalents.js';
import { addAttribute, onEach, type Planning } from './planning.js';

/** A sum or a count, times some constants. */
interface Term {
  readonly aggregation: Aggregation;
  readonly factors: readonly Node[];
}

/**
 * Sums over the same facts move together, which arithmetic on their ranges forgets. So a sum or difference of
 * them is also computed as one sum, and their quotient by the search that avg makes.
 *
 *   sum(a) - sum(b)  →  also sum(a - b)        sum(a) / count(*)  →  also ratio(a, 1)
 */
export function combineSums(query: OperatorTree, planning: Planning): OperatorTree {
  const { types, isAsWritten } = planning;
  if (isAsWritten) return query;
  const inDomains = attributesInDomains(query);
  const groupings = operatorsIn(query.input)
    .filter((each) => each.kind === 'aggregate')
    .filter(({ aggregations }) => !aggregations.some(({ attribute }) => includes(inDomains, attribute)));
  const origins = new Map(
    groupings.flatMap((origin) => attributesOf(origin.aggregations).map(({ id }) => [id, origin])),
  );
  const added = new Map<string, { aggregation: Aggregation; parts: Attribute[] }>();

  function termsOf(node: Node | undefined, ...outerFactors: Node[]): Term[] | undefined {
    if (!node) return [];
    const { value, factors: own } = unscaled(node, types);
    const factors = [...own.toReversed(), ...outerFactors];
    const read = asAttribute(zeroedIn(value) ?? value);
    const aggregation = read && originOf(origins.get(read.id)?.aggregations ?? [], read);
    if (aggregation) {
      const { kind, isDistinct, argument, attribute } = aggregation;
      const isAdditive = (kind === 'sum' || kind === 'count') && !isDistinct && !readsRange(argument);
      return isAdditive && isNumber(types.ofAttribute(attribute)) ? [{ aggregation, factors }] : undefined;
    }
    const { symbol, lexpr, rexpr } = operationIn(value);
    if (symbol !== '+' && symbol !== '-') return undefined;
    const left = termsOf(lexpr, ...factors);
    const right = termsOf(rexpr, ...(symbol === '-' ? [integer(-1)] : []), ...factors);
    return left && right && [...left, ...right];
  }

  /** Adds an aggregate to the grouping that all the terms are of, if there is one. */
  function beside(
    terms: readonly Term[],
    made: Omit<Aggregation, 'attribute'>,
    type: ValueType,
  ): Node | undefined {
    const parts = terms.map(({ aggregation }) => aggregation.attribute);
    const [origin, other] = new Set(parts.map(({ id }) => origins.get(id)));
    if (!origin || other || (made.kind === 'ratio' && origin.input.kind !== 'scan')) return undefined;

    const key = fingerprint([parts, made, type]);
    const aggregation = added.get(key)?.aggregation ?? {
      ...made,
      attribute: addAttribute(made.kind === 'sum' ? 'combined' : 'ratio', true, type, planning),
    };
    added.set(key, { aggregation, parts });
    return ref(aggregation.attribute);
  }

  function equivalent(node: Node, type: ValueType): Node | undefined {
    const { symbol, lexpr, rexpr } = operationIn(node);
    if (symbol !== '/') {
      const terms = termsOf(node) ?? [];
      if (terms.length < 2) return undefined;
      const isSmall = ({ aggregation, factors }: Term): boolean =>
        types.ofAttribute(aggregation.attribute).name === 'int8' &&
        factors.every((factor) => integerIn(factor) === -1);
      const work = terms.every(isSmall) ? BIGINT : isFloat(type) ? DOUBLE : NUMERIC;
      const total = work === DOUBLE ? DOUBLE : NUMERIC;
      const sum = beside(terms, { kind: 'sum', argument: types.declare(perFact(terms, work), work) }, total);
      return sum && types.declare(coalesce(sum, integer(0)), total);
    }
    const [above, below] = [termsOf(lexpr), termsOf(rexpr)];
    if (!above?.length || !below) return undefined;
    const argument: Node = { A_ArrayExpr: { elements: [perFact(above, NUMERIC), perFact(below, NUMERIC)] } };
    const ratio = beside([...above, ...below], { kind: 'ratio', argument }, isFloat(type) ? DOUBLE : NUMERIC);
    return ratio && isInteger(type) ? types.declare(builtinCall('trunc', ratio), NUMERIC) : ratio;
  }

  const annotated = withEquivalents(query, types, equivalent);
  const withAdded = onEach(['aggregate'], (at) => {
    // One grouping may stand in several places, as under NOT IN.
    const more = [...added.values()].filter(({ parts }) => parts.every((part) => includes(at.outputs, part)));
    return withAggregations(
      at,
      more.map(({ aggregation }) => aggregation),
    );
  });
  return withAdded(annotated, planning);
}

/** What one fact adds to some terms. */
function perFact(terms: readonly Term[], type: ValueType): Node {
  const values = terms.map(({ aggregation: { kind, argument }, factors }) => {
    const value =
      kind === 'count'
        ? typeCast(builtinCall('num_nonnulls', argument), type.sql)
        : coalesce(typeCast(argument, type.sql), integer(0));
    return factors.reduce((product, factor) => operator('*', product, factor), value);
  });
  return values.reduce((sum, value) => operator('+', sum, value));
}
