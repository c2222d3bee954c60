import { required } from '../../../errors.js';
import type { Operator } from '../../ir/operators.js';
import { inputsOf } from '../../ir/tree.js';
import type { Emission } from '../emission.js';
import { emitAggregate } from './aggregate.js';
import { emitEnumerate } from './enumerate.js';
import { emitJoin } from './join.js';
import { emitBlock, emitPlain, emitScan, emitStandardQuery } from './leaves.js';
import { keepOnly, type CteRows } from './relation.js';
import { emitDomain, emitFilter, emitLateral, emitProject } from './row-wise.js';
import { emitDistinct, emitUnion } from './union.js';
import { emitLimit } from './windows/limit.js';
import { emitWindow } from './windows/window.js';

/** Emits an operator and all below it, as CTEs. */
export function emitOperator(operator: Operator, emission: Emission): CteRows {
  const inputs = inputsOf(operator).map((input) => emitOperator(input, emission));
  return keepOnly(emitAbove(operator, inputs, emission), operator.outputs);
}

function emitAbove(operator: Operator, inputs: readonly CteRows[], emission: Emission): CteRows {
  const input = (index = 0): CteRows => required(inputs[index]);
  switch (operator.kind) {
    case 'scan':
      return emitScan(operator, emission);
    case 'block':
      return emitBlock(operator, emission);
    case 'standard':
      return emitStandardQuery(operator, emission);
    case 'plain':
      return emitPlain(operator, emission);
    case 'project':
      return emitProject(operator, input(), emission);
    case 'filter':
      return emitFilter(operator, input(), emission);
    case 'join':
      return emitJoin(operator, input(), input(1), emission);
    case 'lateral':
      return emitLateral(operator, input(), emission);
    case 'aggregate':
      return emitAggregate(operator, input(), emission);
    case 'enumerate':
      return emitEnumerate(operator, input(), emission);
    case 'distinct':
      return emitDistinct(operator, input(), emission);
    case 'domain':
      return emitDomain(operator, input(), emission);
    case 'window':
      return emitWindow(operator, input(), emission);
    case 'sort':
      return emitLimit(operator, input(), emission);
    case 'union':
      return emitUnion(operator, inputs, emission);
  }
}
