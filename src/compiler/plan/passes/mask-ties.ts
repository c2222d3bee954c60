import { bareAttributes, includes, ref } from '../../ir/attributes.js';
import { isNull } from '../../ir/expressions.js';
import { uniqueKeys } from '../../ir/keys.js';
import { valuesOf } from '../../ir/tree.js';
import { anyOf, onlyWhen } from '../../parse/build.js';
import { onEach } from './planning.js';

/**
 * After a table's key, further columns break ties only among rows whose key is NULL. Masking them elsewhere lets
 * the versions of one key share a place, so that a row whose amount is in doubt is still a certain neighbour.
 *
 *   ORDER BY day, id, amount  →  ORDER BY day, id, CASE WHEN id IS NULL THEN amount END
 */
export const maskTies = onEach(['window', 'sort'], (operator, { types }) => {
  const { input, partition, order } = operator;
  const keys = uniqueKeys(input).filter((key) => key.length > 0);
  const ties = operator.ties.map((tie, index, all) => {
    const known = bareAttributes([...partition, ...valuesOf(order), ...all.slice(0, index)]);
    const key = keys.find((each) => each.every((part) => includes(known, part)));
    const isKeyless = key && anyOf(key.map((part) => isNull(ref(part))));
    return isKeyless ? types.declare(onlyWhen(isKeyless, tie), types.of(tie)) : tie;
  });
  return { ...operator, ties };
});
