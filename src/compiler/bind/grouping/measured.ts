import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { cellRef, cellsIn } from '../../ir/cells.js';
import { canFail } from '../../ir/fallible.js';
import { allOf, anyOf, hasValue, isTrue, maskIn, not } from '../../parse/build.js';

/**
 * Whether a star's fact has a value for an aggregate's argument, whatever its FILTER says. Where that fails, an
 * argument that can fail is not evaluated: it is enough that its operands have values.
 *
 *     sum(a / b) FILTER (WHERE b <> 0)
 *     CASE WHEN b <> 0 THEN a / b END IS NOT NULL OR (b <> 0) IS NOT TRUE AND a IS NOT NULL AND b IS NOT NULL
 */
export function measured(
  { argument, unfiltered }: { readonly argument: Node; readonly unfiltered: Node },
  occurrences: readonly Occurrence[],
): Node {
  const filter = argument === unfiltered ? undefined : maskIn(argument)?.condition;
  if (!filter || !canFail(unfiltered, occurrences)) return hasValue(unfiltered);

  const operandsOf = (node: Node): Node[] => {
    if (!canFail(node, occurrences)) return [node];
    const { kind, lexpr, rexpr } = 'A_Expr' in node ? node.A_Expr : {};
    const operands =
      'TypeCast' in node ? [node.TypeCast.arg] : kind === 'AEXPR_OP' ? [lexpr, rexpr] : undefined;
    return (
      operands?.flatMap((operand) => (operand ? operandsOf(operand) : [])) ??
      cellsIn(node, occurrences).map(cellRef)
    );
  };
  return anyOf([hasValue(argument), allOf([not(isTrue(filter)), ...operandsOf(unfiltered).map(hasValue)])]);
}
