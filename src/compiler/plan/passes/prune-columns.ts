import { required } from '../../../errors.js';
import { withoutUnreadJoins } from '../../bind/from/joins.js';
import { asAttribute, attributesIn, bareAttributes, includes, type Attribute } from '../../ir/attributes.js';
import { aggregate, definedBy, scan } from '../../ir/build.js';
import { isGrouped, isUniqueOn } from '../../ir/keys.js';
import type { Join, Operator, OperatorTree, Ranking } from '../../ir/operators.js';
import { expressionsOf, expressionsOfOrdering, freeAttributes, valuesOf } from '../../ir/tree.js';

/**
 * Drops what nothing reads. That narrows ranges too, since a conflict in a dropped column no longer counts.
 *
 *   SELECT city FROM (SELECT *, rank() OVER (…) FROM store) s  →  SELECT city FROM (SELECT city FROM store) s
 */
export function pruneColumns(query: OperatorTree): OperatorTree {
  const { input, columns, ordering } = query;
  const shown = attributesIn([valuesOf(columns), expressionsOfOrdering(ordering)]);
  return { ...query, input: pruned(input, shown) };
}

function pruned(operator: Operator, wanted: readonly Attribute[]): Operator {
  const isWanted = (attribute: Attribute): boolean => includes(wanted, attribute);
  const outputs = operator.outputs.filter(isWanted);
  const kept = <T extends { readonly attribute: Attribute }>(items: readonly T[]): T[] =>
    items.filter(({ attribute }) => isWanted(attribute));
  const withPrunedInput = <T extends Operator & { input: Operator }>(changed: T, passed = outputs): T => ({
    ...changed,
    input: pruned(changed.input, [...passed, ...attributesIn(expressionsOf(changed))]),
  });
  const isIdle =
    operator.kind === 'sort'
      ? !operator.limit && !operator.offset
      : ['project', 'enumerate', 'window'].includes(operator.kind) && !definedBy(operator).some(isWanted);
  if (isIdle && 'input' in operator) return pruned(operator.input, wanted);
  switch (operator.kind) {
    case 'scan': {
      const definitions = kept(operator.definitions);
      const facts = withoutUnreadJoins(operator.facts, valuesOf(definitions));
      return scan({ ...operator, facts, definitions });
    }
    case 'block':
    case 'standard':
    case 'plain':
      return operator;
    case 'project':
      return withPrunedInput({ ...operator, definitions: kept(operator.definitions), outputs });
    case 'filter':
    case 'lateral':
    case 'enumerate':
      return withPrunedInput({ ...operator, outputs });
    case 'window':
    case 'sort':
      return withPrunedInput({ ...operator, ties: neededTies(operator), outputs });
    case 'distinct':
    case 'domain':
      return withPrunedInput(operator, [...operator.outputs]);
    case 'aggregate':
      return withPrunedInput(aggregate({ ...operator, aggregations: kept(operator.aggregations) }), []);
    case 'union': {
      const branches = operator.branches.map(({ input, columns: all }) => {
        const columns = all.filter((_, index) => isWanted(required(operator.outputs[index])));
        return { input: pruned(input, attributesIn(columns)), columns };
      });
      return { ...operator, branches, outputs };
    }
    case 'join':
      return prunedJoin(operator, outputs);
  }
}

function prunedJoin(join: Join, outputs: readonly Attribute[]): Operator {
  const { type, unique, conditions, reached } = join;
  const keepsRows = ['single', 'lookup', 'mark'].includes(type) || (type === 'left' && unique === 'right');
  if (keepsRows && outputs.every((attribute) => includes(join.left.outputs, attribute)))
    return pruned(join.left, outputs);
  const wanted = [...outputs, ...attributesIn(conditions), ...(reached ? [reached] : [])];
  const ofRight = wanted.filter((attribute) => !includes(join.left.outputs, attribute));
  const right = pruned(join.right, ofRight);
  return { ...join, left: pruned(join.left, [...wanted, ...freeAttributes(right)]), right, outputs };
}

/** Once a group's key has come, further columns break no tie. */
function neededTies({ input, partition, order, ties }: Ranking & { input: Operator }): Ranking['ties'] {
  const known = bareAttributes([...partition, ...valuesOf(order)]);
  return ties.filter((tie) => {
    const attribute = asAttribute(tie);
    const isDecided = isGrouped(input) && isUniqueOn(input, known);
    if (isDecided || (attribute && includes(known, attribute))) return false;
    if (attribute) known.push(attribute);
    return true;
  });
}
