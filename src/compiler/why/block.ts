import type { Block, Operator } from '../ir/operators.js';

/** The one block of a query that only filters it and computes with it. */
export function soleBlock(operator: Operator): Block | undefined {
  if (operator.kind === 'project' || operator.kind === 'filter') return soleBlock(operator.input);
  return operator.kind === 'block' ? operator : undefined;
}
