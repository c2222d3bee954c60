import type { Node, SelectStmt } from '@pgsql/types';
import { required, SqlState } from '../../../errors.js';
import { Fault, notSingleBlock } from '../../faults.js';
import { attributesOf, readsRange, ref, refsTo } from '../../ir/attributes.js';
import { aggregate, filter, join, plainOf, project } from '../../ir/build.js';
import { builtinCall, coalesce, notDistinct } from '../../ir/expressions.js';
import type { Aggregation, Operator, Output, Union } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import type { Scope } from '../../names/scope.js';
import { boolean, integer, negation, onlyWhen, operator, selectOf } from '../../parse/build.js';
import { itemsOf, locationOf } from '../../parse/tree.js';
import { bindExpression } from '../expressions/expression.js';
import { scopeOfSubquery } from '../from/named-subquery.js';
import { withOrdering, type Binder, type BoundSelect } from './binder.js';
import { distinctRows } from './distinct.js';
import { bindOrdering } from './order.js';
import { Steps } from './subqueries.js';

/** UNION, INTERSECT and EXCEPT, and a VALUES list, which is the union of its rows. */
export function bindSetOperation(
  select: SelectStmt,
  outer: Scope | undefined,
  isTop: boolean,
  binder: Binder,
): BoundSelect {
  const { op, all, rarg, valuesLists } = select;
  const isUnionAll = !!valuesLists || (op === 'SETOP_UNION' && !!all);
  if (binder.isStrong && !isUnionAll)
    throw notSingleBlock(`${op?.replace('SETOP_', '')} of aggregates`, locationOf(rarg));
  const operands = valuesLists?.map(selectOfRow) ?? operandsOf(select);
  const branches = operands.map((operand) => binder.select(operand, outer, isTop && isUnionAll));
  if (branches.some(({ columns }) => columns.length !== branches[0]?.columns.length)) {
    const message = `each ${op?.replace('SETOP_', '')} query must have the same number of columns`;
    throw new Fault(SqlState.syntax, message, locationOf(rarg), 'Select as many columns in each branch.');
  }

  let bound: BoundSelect;
  if (isUnionAll) bound = unionAll(branches, binder);
  else if (op === 'SETOP_UNION') bound = distinctRows(unionAll(branches, binder), binder);
  else bound = compared(select, branches, binder);
  const columns = bound.columns.map(({ name, value }) => ({ name, value: () => value }));
  const bind = (item: Node): Node => bindExpression(item, scopeOfSubquery(columns, {}), binder.newContext());
  return { ...bound, ordering: bindOrdering(select, bound.columns, bind, binder) };
}

const selectOfRow = (row: Node): SelectStmt =>
  selectOf(itemsOf(row).map((val, index) => ({ name: `column${index + 1}`, val })));

/** A chain of one kind of union is one union. */
function operandsOf({ op, all, larg, rarg }: SelectStmt): SelectStmt[] {
  const left = required(larg);
  const isBare = !(left.sortClause ?? left.limitCount ?? left.limitOffset ?? left.withClause);
  const isChained = op === 'SETOP_UNION' && left.op === op && (!!left.all || !all) && isBare;
  return [...(isChained ? operandsOf(left) : [left]), required(rarg)];
}

function unionAll(selects: readonly BoundSelect[], binder: Binder): BoundSelect & { input: Union } {
  const branches = selects.map((select) => ({ input: withOrdering(select), columns: select.columns }));
  const down = (index: number): Output[] => branches.map(({ columns }) => required(columns[index]));
  const outputs = required(branches[0]).columns.map(({ name }, index) =>
    binder.attributes.add(name, readsRange(down(index)), coalesce(...valuesOf(down(index)))),
  );
  const columns = outputs.map((attribute, index) => ({
    name: attribute.name,
    value: ref(attribute, locationOf(down(index))),
    countsAsZero: down(index).some(({ countsAsZero }) => countsAsZero),
  }));
  return { input: { kind: 'union', branches, outputs }, columns };
}

/**
 * a EXCEPT b  →  (a UNION ALL b) GROUP BY every column HAVING count(from a) > 0 AND count(from b) = 0.
 * With ALL, each such row is then repeated as often as the two counts say.
 */
function compared({ op, all }: SelectStmt, sides: readonly BoundSelect[], binder: Binder): BoundSelect {
  const { attributes } = binder;
  const tagged = sides.map((side, index) => ({
    ...side,
    columns: [{ name: 'is_left', value: boolean(index === 0) }, ...side.columns],
  }));
  if (!all && sides.some(({ columns }) => readsRange(columns))) return matched(op, tagged, binder);
  const union = unionAll(tagged, binder);
  const [side, ...values] = union.columns;
  const steps = new Steps(binder);
  const keys = values.map(({ name, value }) => attributes.define(name, steps.exact(value, name)));
  const counting = (name: string, condition: Node): Aggregation => ({
    attribute: attributes.add(name, true),
    kind: 'count',
    argument: onlyWhen(condition, integer(1)),
  });
  const aggregations = [
    counting('in_left', required(side).value),
    counting('in_right', negation(required(side).value)),
  ];
  const [left, right] = refsTo(attributesOf(aggregations)) as [Node, Node];
  const groups = aggregate({ input: steps.applyTo(union.input), keys, aggregations });
  const columns = keys.map(({ attribute }) => ({ name: attribute.name, value: ref(attribute) }));

  const isExcept = op === 'SETOP_EXCEPT';
  if (!all) {
    const conditions = [operator('>', left, integer(0)), operator(isExcept ? '=' : '>', right, integer(0))];
    return { input: filter(groups, conditions), columns };
  }
  const least: Node = { MinMaxExpr: { op: 'IS_LEAST', args: [left, right] } };
  return { input: repeated(groups, isExcept ? operator('-', left, right) : least, binder), columns };
}

/**
 * Ranges cannot be grouped by, but they can be compared.
 *
 *   a EXCEPT b  →  SELECT DISTINCT * FROM a WHERE NOT EXISTS (SELECT FROM b WHERE a IS NOT DISTINCT FROM b)
 */
function matched(op: SelectStmt['op'], tagged: readonly BoundSelect[], binder: Binder): BoundSelect {
  // Each side is taken from a union of both, which gives their columns one type.
  const sideOf = (isLeft: boolean): BoundSelect => {
    const { input, columns } = unionAll(tagged, binder);
    const tag = required(columns[0]).value;
    return { input: filter(input, [isLeft ? tag : negation(tag)]), columns: columns.slice(1) };
  };
  const [left, right] = [distinctRows(sideOf(true), binder), sideOf(false)];
  const on = left.columns.map(({ value }, index) => notDistinct(value, required(right.columns[index]).value));
  const input = join(op === 'SETOP_EXCEPT' ? 'anti' : 'semi', left.input, right.input, on);
  return { input, columns: left.columns };
}

function repeated(rows: Operator, times: Node, { attributes }: Binder): Operator {
  const count = attributes.define('times', times);
  const series = builtinCall('generate_series', integer(1), ref(count.attribute));
  const copies = plainOf(selectOf([{ val: series }]), [attributes.add('copy', false)]);
  return join('inner', project(rows, [count]), { ...copies, isSet: true }, []);
}
