import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import {
  asAttribute,
  attributesIn,
  attributesOf,
  bareAttributes,
  defineAs,
  inline,
  inlineIn,
  readsAny,
  readsOnly,
  readsRange,
  type Definition,
} from '../../ir/attributes.js';
import { filter, firstRows, join, onTop, project, scan } from '../../ir/build.js';
import { asEquality, operationIn } from '../../ir/expressions.js';
import { hasPlainKeys } from '../../ir/keys.js';
import type { Join, Operator, Project, Window } from '../../ir/operators.js';
import { mapInputs } from '../../ir/tree.js';
import { partition } from '../../lists.js';
import { integer, typeCast } from '../../parse/build.js';
import { checkExtent } from '../../parse/limits.js';
import { integerIn } from '../../parse/tree.js';
import { waitingForDomain } from './failures.js';
import { decidedBy, isPlainScan, mergedScans } from './merge-scans.js';
import { orderJoins } from './order-joins.js';
import { onTree } from './planning.js';

/**
 * Moves each condition as far down as it can go, into a scan at best, and makes joins of the rest.
 *
 *   FROM sales s, (SELECT * FROM store) t WHERE s.store = t.id AND t.city = 'Lyon'  →  one scan of both
 */
export const pushdownPredicates = onTree((root, planning) => {
  const { types } = planning;

  /** An equality keeps the types of its sides, by which a join is later hashed. */
  function restated(condition: Node, definitions: readonly Definition[]): Node {
    for (const side of asEquality(condition)?.sides ?? []) {
      const type = types.find(side);
      if (type && attributesIn(inline(side, definitions)).length > 0)
        types.declare(inline(side, definitions), type);
    }
    const result = inline(condition, definitions);
    checkExtent(result);
    return result;
  }

  function push(operator: Operator, conditions: readonly Node[]): Operator {
    if (operator.kind === 'filter') return push(operator.input, [...operator.conditions, ...conditions]);
    if (operator.kind === 'join')
      return operator.type === 'inner'
        ? intoInnerJoins(operator, conditions)
        : intoJoin(operator, conditions);
    if (operator.kind === 'window') {
      const first = conditions.find((condition) => asksForFirstRow(condition, operator));
      const others = conditions.filter((condition) => condition !== first);
      if (first) return push(asDistinctOn(operator), others);
    }
    const [passing, kept] = partition(conditions, (condition) => canPass(condition, operator));
    return filter(below(operator, passing), kept);
  }

  /** The operator, with conditions that can pass it applied to its inputs. */
  function below(operator: Operator, conditions: readonly Node[]): Operator {
    const into = (input: Operator, definitions: readonly Definition[]): Operator =>
      push(
        input,
        conditions.map((condition) => restated(condition, definitions)),
      );
    switch (operator.kind) {
      case 'scan': {
        const { facts, definitions } = operator;
        return {
          ...operator,
          facts: { ...facts, filter: [...facts.filter, ...inline(conditions, definitions)] },
        };
      }
      case 'project':
        return projected(operator, into(operator.input, operator.definitions));
      case 'aggregate':
        return { ...operator, input: into(operator.input, operator.keys) };
      case 'union': {
        const branches = operator.branches.map(({ input, columns }) => {
          const values = columns.map(({ value }, index) => {
            const type = types.ofAttribute(required(operator.outputs[index]));
            return types.of(value).name === type.name ? value : typeCast(value, type.sql);
          });
          return { input: into(input, defineAs(operator.outputs, values)), columns };
        });
        return { ...operator, branches };
      }
      default:
        return mapInputs(operator, (input) => push(input, conditions));
    }
  }

  function intoInnerJoins(top: Join, above: readonly Node[]): Operator {
    const inputs: Operator[] = [];
    const all: Node[] = [];
    const collect = (operator: Operator): void => {
      if (operator.kind === 'filter') collect(operator.input);
      else if (operator.kind === 'join' && operator.type === 'inner')
        [operator.left, operator.right].forEach(collect);
      else return void inputs.push(operator);
      all.push(...operator.conditions);
    };
    collect(top);
    const held = waitingForDomain([...all, ...above], inputs, planning);
    let rest = [...all, ...above].filter((condition) => !held.includes(condition));
    const filtered = inputs.map((input) => {
      const [own, others] = partition(rest, (condition) => readsOnly(condition, input.outputs));
      rest = others;
      return push(input, own);
    });
    return filter(orderJoins(filtered, rest, planning), held);
  }

  function intoJoin(operator: Join, above: readonly Node[]): Operator {
    const { type } = operator;
    const fits = (condition: Node, side: Operator): boolean =>
      type !== 'full' && readsOnly(condition, side.outputs);
    const [onLeft, rest] = partition(above, (condition) => fits(condition, operator.left));
    const [onRight, on] = partition(
      operator.conditions,
      (condition) => fits(condition, operator.right) && !readsAny(condition, operator.left.outputs),
    );
    const [left, right] = [push(operator.left, onLeft), push(operator.right, onRight)];
    const mayMerge = !operator.reached && ['semi', 'left', 'single'].includes(type);
    const areScans =
      isPlainScan(left) && isPlainScan(right) && decidedBy(left, right, on).length === on.length;
    const merged = mayMerge && areScans && mergedScans(left, right, on, type !== 'semi', planning);
    return merged ? push(merged, rest) : filter(join(type, left, right, on, operator), rest);
  }

  return push(root, []);
});

/** Whether a condition on an operator's rows may be applied to its input instead. */
function canPass(condition: Node, operator: Operator): boolean {
  switch (operator.kind) {
    case 'scan':
      return !operator.preserved && !readsRange(condition);
    case 'project':
      return !readsRange(condition) || !readsAny(condition, attributesOf(operator.definitions));
    case 'aggregate':
      return hasPlainKeys(operator) && readsOnly(condition, attributesOf(operator.keys));
    case 'union':
      return !readsRange(condition);
    case 'window':
    case 'sort':
      return readsOnly(condition, bareAttributes(operator.partition));
    case 'enumerate':
    case 'lateral':
      return readsOnly(condition, operator.input.outputs);
    default:
      return false;
  }
}

/** A scan computes the exact columns itself, so that a star block can take it. */
function projected(operator: Project, input: Operator): Operator {
  if (!isPlainScan(input)) return onTop(input, operator);
  const [ranges, exact] = partition(operator.definitions, ({ attribute }) => attribute.isRange);
  const definitions = [...input.definitions, ...inlineIn(exact, input.definitions)];
  return project(scan({ ...input, definitions }), ranges);
}

function asksForFirstRow(condition: Node, { name, aggregation }: Window): boolean {
  const { symbol, lexpr, rexpr } = operationIn(condition);
  const readsNumber = name === 'row_number' && asAttribute(lexpr)?.id === aggregation.attribute.id;
  return readsNumber && ['= 1', '<= 1', '< 2'].includes(`${symbol} ${integerIn(rexpr)}`);
}

/** row_number() OVER (…) = 1 is DISTINCT ON, whose candidates are known to exclude each other. */
function asDistinctOn(window: Window): Operator {
  const first = firstRows(window.input, { ...window, order: [...window.order, ...window.inherited] });
  return project(first, [{ attribute: window.aggregation.attribute, value: typeCast(integer(1), 'bigint') }]);
}
