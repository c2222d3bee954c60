import { asAttribute, readsRange, type Attribute } from '../../ir/attributes.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join, Operator } from '../../ir/operators.js';
import { asKeyEquality, onEach, type Planning } from './planning.js';

/** Marks the joins that find one row at most. A fact's alternatives stay alternatives through those. */
export const findUniqueSides = onEach(['join'], (join, planning) => ({
  ...join,
  unique: uniqueSide(join, planning),
}));

export function uniqueSide({ type, left, right, conditions }: Join, planning: Planning): Join['unique'] {
  const isUnique = (side: Operator): boolean => {
    const pinned = conditions.flatMap((condition): Attribute | [] => {
      const equality = asKeyEquality(condition, side.outputs, planning);
      // Many rows of a table may have a NULL key, but only one group.
      if (!equality || readsRange(equality.other) || (equality.nullsAreEqual && !isGrouped(side))) return [];
      return asAttribute(equality.own) ?? [];
    });
    return isUniqueOn(side, pinned);
  };
  if (isUnique(right)) return 'right';
  return type === 'inner' && isUnique(left) ? 'left' : undefined;
}
