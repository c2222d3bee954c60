import type { Node, SelectStmt } from '@pgsql/types';
import { required, SqlState } from '../../../errors.js';
import { Fault, refusal } from '../../faults.js';
import { bareAttributes, readsRange } from '../../ir/attributes.js';
import { isUniqueOn } from '../../ir/keys.js';
import type { Operator, Ordering, Output, SortKey } from '../../ir/operators.js';
import { orderOf, valuesOf } from '../../ir/tree.js';
import { outputsNamedBy } from '../../names/clause-items.js';
import { isCorrelated } from '../../names/free-columns.js';
import { EMPTY_SCOPE, type Scope } from '../../names/scope.js';
import { selectOf } from '../../parse/build.js';
import { sortItemOf } from '../../parse/scalar.js';
import { bareName, fingerprint, integerIn, isNullLiteral, locationOf, targetsOf } from '../../parse/tree.js';
import { distinctOn } from '../clauses.js';
import { bindExpression } from '../expressions/expression.js';
import type { Binder } from './binder.js';

/** The one value among `outputsNamedBy` an item. Undefined if the item is an expression. */
export function namedOutput(
  item: Node,
  outputs: readonly Output[],
  clause: string,
  from?: Scope,
): Node | undefined {
  const [named, position] = [outputsNamedBy(item, outputs, from), integerIn(item)];
  if (position !== undefined && named.length === 0) {
    const message = `${clause} position ${position} is not in select list`;
    throw new Fault(SqlState.badColumnReference, message, locationOf(item), `Use 1 to ${outputs.length}.`);
  }
  if (named.length <= 1 || new Set(valuesOf(named).map(fingerprint)).size === 1) return named[0]?.value;
  const message = `${clause} "${bareName(item)}" is ambiguous`;
  throw new Fault(SqlState.ambiguousColumn, message, locationOf(item), 'Give the columns different names.');
}

export function sortKeys(
  items: readonly Node[] = [],
  bind: (item: Node) => Node = (item) => item,
): SortKey[] {
  return items.flatMap((item) => {
    const { value: node, descending = false, nullsFirst = descending } = sortItemOf(item);
    const value = bind(node);
    // A constant orders nothing, and printed bare it would be read as a position.
    return 'A_Const' in value ? [] : { value, descending, nullsFirst };
  });
}

/** The order of a SELECT DISTINCT over its `columns`. Undefined if it sorts its rows by something else. */
export function orderAmong(select: SelectStmt, columns: readonly Output[]): SortKey[] | undefined {
  const { sortClause = [] } = select;
  const targets = targetsOf(select).map(({ val }) => fingerprint(val));
  const shown = (item: Node): Node | undefined =>
    namedOutput(item, columns, 'ORDER BY') ??
    (targets.length === columns.length ? columns[targets.indexOf(fingerprint(item))]?.value : undefined);
  // After DISTINCT ON, no two rows agree on its expressions.
  const on = distinctOn(select);
  const items = on.length > 0 ? sortClause.slice(0, on.length) : sortClause;
  return items.every((item) => shown(sortItemOf(item).value))
    ? sortKeys(items, (item) => required(shown(item)))
    : undefined;
}

export const exactValues = (values: readonly Node[]): Node[] =>
  values.filter((value) => !readsRange(value) && !('A_Const' in value));

/** A SELECT's ORDER BY, LIMIT and OFFSET, if it has any. */
export function bindOrdering(
  select: SelectStmt,
  outputs: readonly Output[],
  bind: (item: Node) => Node,
  binder: Binder,
): Ordering | undefined {
  const { sortClause, limitCount, limitOffset, limitOption } = select;
  const order = sortKeys(sortClause, (item) => namedOutput(item, outputs, 'ORDER BY') ?? bind(item));
  const [limit, offset] = [limitCount, integerIn(limitOffset) === 0 ? undefined : limitOffset].map((count) =>
    count && !isNullLiteral(count) ? bindCount(count, binder) : undefined,
  );
  if (order.length === 0 && !limit && !offset) return undefined;
  const withTies = limitOption === 'LIMIT_OPTION_WITH_TIES';
  return { partition: [], order, ties: exactValues(valuesOf(outputs)), limit, offset, withTies };
}

function bindCount(count: Node, binder: Binder): Node {
  if (isCorrelated(selectOf([{ val: count }]), binder.references)) {
    const construct = 'a LIMIT or OFFSET that reads the query around it';
    throw refusal(construct, locationOf(count), 'Compare row_number() with that value instead.');
  }
  const context = binder.newContext();
  context.deferSubquery = ({ link: { location } }) => {
    const construct = 'a subquery over a table with a declared key in LIMIT or OFFSET';
    throw refusal(construct, location, 'Compare row_number() with it instead.');
  };
  return bindExpression(count, EMPTY_SCOPE, context);
}

/** The order of a sorted subquery, unless these values hold a key. It could then only bring in its own doubt. */
export function orderAfter(values: readonly Node[], rows: Operator): readonly SortKey[] {
  return isUniqueOn(rows, bareAttributes(values)) ? [] : orderOf(rows);
}
