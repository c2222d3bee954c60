import { asAttribute, includes, readsRange, type Attribute } from '../../ir/attributes.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join, Operator } from '../../ir/operators.js';
import { rewrite } from '../../ir/tree.js';
import { asKeyEquality, type Planning } from './planning.js';

/** Marks the joins that find one row at most. A fact's alternatives stay alternatives through those. */
export function findUniqueSides(root: Operator, planning: Planning): Operator {
  return rewrite(root, (operator) =>
    operator.kind === 'join' ? { ...operator, unique: uniqueSide(operator, planning) } : undefined,
  );
}

export function uniqueSide({ type, left, right, conditions }: Join, planning: Planning): Join['unique'] {
  const isUnique = (side: Operator, others: Operator): boolean => {
    // A subquery over a domain has the outer attributes too.
    const own = side.outputs.filter((attribute) => side === left || !includes(others.outputs, attribute));
    const pinned = conditions.flatMap((condition): Attribute | [] => {
      const equality = asKeyEquality(condition, own, planning);
      // Many rows of a table may have a NULL key, but only one group.
      if (!equality || readsRange(equality.other) || (equality.nullsAreEqual && !isGrouped(side))) return [];
      return asAttribute(equality.own) ?? [];
    });
    return isUniqueOn(side, pinned);
  };
  if (isUnique(right, left)) return 'right';
  return type === 'inner' && isUnique(left, right) ? 'left' : undefined;
}
