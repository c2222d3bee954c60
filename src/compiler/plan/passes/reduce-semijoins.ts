import { includes } from '../../ir/attributes.js';
import { aggregate, join } from '../../ir/build.js';
import { testsExistence } from '../../ir/tree.js';
import { boolean } from '../../parse/build.js';
import { uniqueSide } from './find-unique-sides.js';
import { define, onEach, onKeys } from './planning.js';

/**
 * Groups the subquery of an EXISTS by what it is compared on. A block then says which values are there, and each
 * outer row meets one at most.
 *
 *   EXISTS (SELECT FROM f WHERE f.k = d.k)  →  EXISTS (SELECT FROM (SELECT k FROM f GROUP BY k) f WHERE f.k = d.k)
 */
export const reduceSemijoins = onEach(['join'], (operator, planning) => {
  if (!testsExistence(operator)) return undefined;
  const { type, left, right } = operator;
  if (right.kind !== 'scan' && uniqueSide(operator, planning)) return undefined;
  const own = right.outputs.filter((attribute) => !includes(left.outputs, attribute));
  const { keys, conditions } = onKeys(operator.conditions, own, planning) ?? {};
  if (!keys || !conditions) return undefined;
  if (keys.length === 0) keys.push(define('any_row', boolean(true), planning));
  return join(type, left, aggregate({ input: right, keys, aggregations: [] }), conditions, operator);
});
