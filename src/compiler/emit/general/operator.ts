import { required } from '../../../errors.js';
import type { Operator } from '../../ir/operators.js';
import { inputsOf } from '../../ir/tree.js';
import type { Emission } from '../emission.js';
import { emitAggregate } from './aggregate.js';
import { emitEnumerate } from './enumerate.js';
import { emitJoin } from './join.js';
import { emitBlock, emitPlain, emitScan, emitStandardQuery } from './leaves.js';
import { emitDomain, emitFilter, emitLateral, emitProject } from './row-wise.js';
import type { CteRows } from './rows.js';
import { emitDistinct, emitUnion } from './union.js';
import { emitLimit } from './windows/limit.js';
import { emitWindow } from './windows/window.js';

/** Emits an operator and all below it, as CTEs. */
export function emitOperator(operator: Operator, emission: Emission): CteRows {
  const inputs = inputsOf(operator).map((input) => emitOperator(input, emission));
  return emitAbove(operator, inputs, emission).keep(operator.outputs);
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
      return emitProject(operator, input());
    case 'filter':
      return emitFilter(operator, input());
    case 'join':
      return emitJoin(operator, input(), input(1));
    case 'lateral':
      return emitLateral(operator, input());
    case 'aggregate':
      return emitAggregate(operator, input());
    case 'enumerate':
      return emitEnumerate(operator, input());
    case 'distinct':
      return emitDistinct(operator, input());
    case 'domain':
      return emitDomain(operator, input());
    case 'window':
      return emitWindow(operator, input());
    case 'sort':
      return emitLimit(operator, input());
    case 'union':
      return emitUnion(operator, inputs);
  }
}
