import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { attributesIn } from '../../ir/attributes.js';
import type { Occurrence } from '../../ir/block.js';
import { cellRef, cellsIn } from '../../ir/cells.js';
import { canFail } from '../../ir/fallible.js';
import { distinctBy } from '../../lists.js';
import { allOf, anyOf, isTrue, maskIn, negation, valueTest } from '../../parse/build.js';
import { fieldsIn, fingerprint, integerIn } from '../../parse/tree.js';
import type { BoundAggregation } from './aggregate.js';

/** What a SELECT groups its rows by, and aggregates. */
export interface GroupingClauses {
  readonly keys: readonly Node[];
  readonly sets: readonly (readonly number[])[];
  readonly aggregations: readonly BoundAggregation[];
}

/** As in the paper, a star's fact needs a value for each grouping column, and for some aggregated one. */
export function starConditions(
  { keys, sets, aggregations }: GroupingClauses,
  occurrences: readonly Occurrence[],
): Node[] {
  const readsColumn = (key: Node): boolean => attributesIn(key).length + cellsIn(key, occurrences).length > 0;
  const grouped = keys
    .filter((key, index) => sets.every((set) => set.includes(index)) && readsColumn(key))
    .map(valueTest);
  // Without groups, a fact that no aggregate counts makes no difference.
  const countsAll = aggregations.some(({ unfiltered }) => integerIn(unfiltered) !== undefined);
  if (keys.length === 0 || aggregations.length === 0 || countsAll) return grouped;
  const tests = aggregations.map((each) => hasArgument(each, occurrences));
  return [...grouped, anyOf(distinctBy(tests, fingerprint))];
}

/**
 * Whether a star's fact has a value for an aggregate's argument, whatever its FILTER says. Where that fails, an
 * argument that can fail is not evaluated: it is enough that its operands have values.
 *
 *     sum(a / b) FILTER (WHERE b <> 0)
 *     CASE WHEN b <> 0 THEN a / b END IS NOT NULL OR (b <> 0) IS NOT TRUE AND a IS NOT NULL AND b IS NOT NULL
 */
function hasArgument({ argument, unfiltered }: BoundAggregation, occurrences: readonly Occurrence[]): Node {
  const filter = argument === unfiltered ? undefined : maskIn(argument)?.condition;
  if (!filter || !canFail(unfiltered, occurrences)) return valueTest(unfiltered);

  const safeParts = (node: Node): Node[] => {
    if (!canFail(node, occurrences)) return [node];
    if ('TypeCast' in node) return safeParts(required(node.TypeCast.arg));
    const { kind, lexpr, rexpr } = fieldsIn(node, 'A_Expr');
    if (kind !== 'AEXPR_OP') return cellsIn(node, occurrences).map(cellRef);
    return [lexpr, rexpr].flatMap((operand) => (operand ? safeParts(operand) : []));
  };
  return anyOf([
    valueTest(argument),
    allOf([negation(isTrue(filter)), ...safeParts(unfiltered).map(valueTest)]),
  ]);
}
