import type { Node } from '@pgsql/types';
import { callIn } from '../ir/expressions.js';
import { isInteger, type ValueType } from '../ir/types.js';
import { builtinName, integerIn } from '../parse/tree.js';
import type { Measure } from './formula.js';

/** The ranges whose values can be listed without a look at the rows that they come from. */

/** A CASE whose arms are all exact. */
export function hasChoices(measure: Measure): boolean {
  return measure.kind === 'case'
    ? [...measure.branches.map(({ result }) => result), measure.otherwise].every(hasChoices)
    : measure.kind === 'constant';
}

/** The distance between neighbouring values of an expression, if there is one. */
export function stepOf(value: Node, type: ValueType): number | undefined {
  if (isInteger(type) || type.name === 'date' || type.name === 'bool') return 1;
  const { funcname, args: [, digits] = [] } = callIn(value);
  if (!/^(floor|ceil|ceiling|round|trunc|sign)$/.test(builtinName(funcname) ?? '')) return undefined;
  const places = digits ? integerIn(digits) : 0;
  return places !== undefined && Math.abs(places) <= 15 ? Number(`1e${-places}`) : undefined;
}
