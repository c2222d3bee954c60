import type { Node } from '@pgsql/types';
import { integerIn } from '../parse/tree.js';
import {
  asAttribute,
  attributesIn,
  attributesOf,
  bareAttributes,
  includes,
  originOf,
  type Attribute,
} from './attributes.js';
import { definedBy, groupKeyOf } from './build.js';
import { asCell } from './cells.js';
import { asEquality } from './expressions.js';
import type { Aggregate, Join, Operator, Scan } from './operators.js';
import { freeAttributes, inputsOf, makesPairs, operatorsIn } from './tree.js';

/**
 * Sets of exact attributes that name one row: rows that agree on them are alternatives of one another.
 * A table's key does so only where it is not NULL.
 */
export function uniqueKeys(operator: Operator): (readonly Attribute[])[] {
  switch (operator.kind) {
    case 'scan':
      return keysOfScan(operator);
    case 'aggregate': {
      const keys = operator.keys.filter(({ value }) => !!operator.sets || !('A_Const' in value));
      return operator.addsOnlyCertain ? [] : [groupKeyOf({ ...operator, keys })];
    }
    case 'block':
      return [[...(operator.set ? [operator.set] : []), ...operator.keys]];
    case 'plain':
      return operator.query ? [] : [[]];
    case 'domain':
      return [operator.outputs.filter(({ isRange }) => !isRange)];
    case 'sort':
      return keepsOneRow(operator) ? keysAmong(operator.partition) : uniqueKeys(operator.input);
    case 'join':
      return keysOfJoin(operator);
    case 'project': {
      const copyOf = (attribute: Attribute): Attribute =>
        operator.definitions.find(({ value }) => asAttribute(value)?.id === attribute.id)?.attribute ??
        attribute;
      const keys = uniqueKeys(operator.input);
      return operator.hidden ? keys.map((key) => key.map(copyOf)) : keys;
    }
    case 'filter':
    case 'enumerate':
    case 'window':
      return uniqueKeys(operator.input);
    default:
      return [];
  }
}

export function keepsOneRow({ limit, offset, withTies }: Extract<Operator, { kind: 'sort' }>): boolean {
  return integerIn(limit) === 1 && !offset && !withTies;
}

export const isTotal = (operator: Operator): operator is Aggregate =>
  operator.kind === 'aggregate' && operator.keys.length === 0 && !operator.sets;

/** Whether the groups are just the keys that the input's rows have: no total, grouping set or outer join adds one. */
export const hasPlainKeys = ({ keys, sets, input }: Aggregate): boolean =>
  keys.length > 0 && !sets && !(input.kind === 'scan' && input.preserved);

export function hasOneRow(operator: Operator): boolean {
  if (operator.kind === 'project' || (operator.kind === 'sort' && !operator.limit && !operator.offset))
    return hasOneRow(operator.input);
  if (operator.kind === 'join') return operator.type === 'single' && hasOneRow(operator.left);
  return isTotal(operator) || (operator.kind === 'plain' && !operator.query);
}

function keysAmong(values: readonly Node[]): Attribute[][] {
  const attributes = bareAttributes(values);
  return attributes.length === values.length ? [attributes] : [];
}

function keysOfScan({ facts: { root }, definitions }: Scan): Attribute[][] {
  const { key, rules } = root.table;
  // Under these rules the declared key alone does not name a row.
  if (!key || rules?.period || rules?.where) return [];
  const found = key.flatMap(
    (column) => definitions.find(({ value }) => asCell(value, [root])?.column === column)?.attribute ?? [],
  );
  return found.length === key.length ? [found] : [];
}

function keysOfJoin({ type, unique, left, right }: Join): (readonly Attribute[])[] {
  if (type === 'full') return [];
  if (type === 'inner' && unique === 'left') return uniqueKeys(right);
  return (type === 'inner' || type === 'left') && unique !== 'right' ? [] : uniqueKeys(left);
}

export const isUniqueOn = (operator: Operator, attributes: readonly Attribute[]): boolean =>
  uniqueKeys(operator).some((key) => key.every((attribute) => includes(attributes, attribute)));

/** Whether the rows are groups, whose keys are unique also where they are NULL. */
export function isGrouped(operator: Operator): boolean {
  if (operator.kind === 'join') return !makesPairs(operator) && isGrouped(operator.left);
  if (['aggregate', 'block', 'domain'].includes(operator.kind)) return true;
  return 'input' in operator && isGrouped(operator.input);
}

/** Whether the rows are groups, and no two of them agree on these values. */
export const namesOneGroup = (rows: Operator, values: readonly Node[]): boolean =>
  isGrouped(rows) && isUniqueOn(rows, bareAttributes(values));

/** Whether rows that agree on `keys` all have `target` from the same group of a subquery. */
export function determines(root: Operator, keys: readonly Attribute[], target: Attribute): boolean {
  if (includes(keys, target)) return true;
  const origin = operatorsIn(root).find((operator) => includes(definedBy(operator), target));
  if (origin?.kind === 'project') {
    const read = attributesIn(originOf(origin.definitions, target)?.value);
    return read.length > 0 && read.every((attribute) => determines(root, keys, attribute));
  }
  if (origin?.kind !== 'aggregate' || origin.sets) return false;
  const own = attributesOf(origin.keys);
  const pairs: Attribute[][] = [];
  // A correlated subquery has other groups for each outer row.
  const correlated: Attribute[] = [];
  for (let at = root; at !== origin;) {
    const next = inputsOf(at).find((input) => operatorsIn(input).includes(origin));
    if (!next || !['project', 'filter', 'join'].includes(at.kind)) return false;
    const left = at.kind === 'join' ? at.left.outputs : [];
    const conditions = at.kind === 'filter' || at.kind === 'join' ? at.conditions : [];
    const equal = conditions.flatMap((condition) => keysAmong(asEquality(condition)?.sides ?? [condition]));
    if (at.kind === 'join' && at.type !== 'inner' && (next === at.right || at.type === 'full')) {
      // Whether the group is found at all must depend on its keys alone.
      const isOnKeys = equal.every((pair) => pair.length === 2 && pair.some((side) => includes(own, side)));
      const isWhole = own.every((key) => equal.some((pair) => includes(pair, key)));
      if (at.type === 'full' || equal.length < conditions.length || !isOnKeys || !isWhole) return false;
    }
    const isOnKeptSide = at.kind === 'join' && at.type !== 'inner' && next === at.left;
    // Inside a correlated subquery, an equality holds only where that has a row.
    if (!isOnKeptSide && correlated.length === 0) pairs.push(...equal);
    if (at.kind === 'join' && next === at.right)
      correlated.push(...freeAttributes(next).filter((attribute) => includes(left, attribute)));
    at = next;
  }
  const known = [...keys];
  for (const attribute of known) {
    const equals = pairs.filter((pair) => includes(pair, attribute)).flat();
    known.push(...equals.filter((other) => !includes(known, other)));
  }
  return [...own, ...correlated].every((key) => includes(known, key));
}
