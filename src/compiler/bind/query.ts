import type { Node, SelectStmt } from '@pgsql/types';
import { refusal } from '../faults.js';
import { Attributes } from '../ir/attributes.js';
import { callIn, typed } from '../ir/expressions.js';
import type { OperatorTree } from '../ir/operators.js';
import { orderOf } from '../ir/tree.js';
import { findOwn, type Classifier } from '../names/classifier.js';
import type { References } from '../names/references.js';
import type { Scope } from '../names/scope.js';
import { fieldsIn, fingerprint, integerIn, locationOf, selectIn, targetsOf } from '../parse/tree.js';
import { isDeclared } from '../../schema/rules.js';
import { Context, reservedAliases } from './context.js';
import { bindExpression } from './expressions/expression.js';
import { scopeOfSubquery, subqueryIn } from './from/named-subquery.js';
import { bindOutputs } from './from/subquery.js';
import { bindStandard } from './grouping/standard.js';
import { withOrdering, type Binder, type BoundSelect } from './select/binder.js';
import { setIn } from './select/set-returning.js';
import { bindNamedSubquery } from './select/from-item.js';
import { bindOrdering } from './select/order.js';
import { bindPlain } from './select/plain.js';
import { bindSimpleSelect } from './select/select.js';
import { bindSetOperation } from './select/set-operation.js';

export interface BoundQuery extends Pick<Binder, 'attributes' | 'obstacles' | 'groupsByDeclaredKey'> {
  readonly query: OperatorTree;
}

/** Binds a statement that needs bounds to a tree of operators. */
export function bindQuery(
  select: SelectStmt,
  references: References,
  classifier: Classifier,
  isStrong: boolean,
): BoundQuery {
  const [attributes, reserved] = [new Attributes(), reservedAliases(references)];
  const newContext = (): Context => new Context(references, classifier, attributes, reserved);
  const outermost = newContext();
  const binder: Binder = {
    ...{ references, classifier, isStrong, attributes, newContext },
    obstacles: [],
    aroundCtes: new Map(),
    groupsByDeclaredKey: false,
    select: (query, outer, isTop = false) =>
      outermost.expand(query, locationOf(query), () => bindSelect(query, outer, isTop, binder)),
  };
  const { input, columns, ordering } = binder.select(select, undefined, true);
  const query = { input, columns, ordering: ordering ?? { partition: [], order: orderOf(input), ties: [] } };
  const { obstacles, groupsByDeclaredKey } = binder;
  return { query, attributes, obstacles, groupsByDeclaredKey };
}

function bindSelect(
  select: SelectStmt,
  outer: Scope | undefined,
  isTop: boolean,
  binder: Binder,
): BoundSelect {
  const { classifier } = binder;
  for (const cte of select.withClause?.ctes ?? []) {
    const query = selectIn(fieldsIn(cte, 'CommonTableExpr').ctequery);
    if (!query)
      throw refusal('a query that also writes', locationOf(cte), 'Send the write as a statement of its own.');
    binder.aroundCtes.set(query, outer);
  }
  if (!classifier.readsKeyed(select) && !isListOfValues(select, binder))
    return bindPlain(select, outer, binder);

  const field = classifier.aggregateAsAttribute(select);
  if (field)
    throw refusal('an aggregate that is written as a field', locationOf(field), 'Write sum(x), not (x).sum.');
  if (select.larg ?? select.valuesLists) return bindSetOperation(select, outer, isTop, binder);
  const listsRows = !classifier.isGrouped(select) && !findOwn(select, (node) => !!callIn(node).over);
  if (isTop && listsRows && selectsFromStar(select, binder)) return bindStandard(select, binder);
  return (isTop && bindRenaming(select, binder)) || bindSimpleSelect(select, outer, isTop, binder);
}

/** SELECT 1, x + 1 needs no table of its own. Its constants stay as they are, for a union to give them types. */
function isListOfValues(select: SelectStmt, binder: Binder): boolean {
  return (
    !!select.targetList &&
    !(select.fromClause ?? binder.classifier.aggregation(select) ?? setIn(select, binder))
  );
}

/** Directly, or through subqueries that only select and filter, and so are merged. */
function selectsFromStar(select: SelectStmt, binder: Binder): boolean {
  const { classifier, references } = binder;
  if (classifier.star(select)) return true;
  const [item, other] = select.fromClause ?? [];
  const inner = other ? undefined : subqueryIn(item, references)?.query;
  if (!inner || (inner.sortClause ?? inner.limitCount ?? inner.limitOffset ?? classifier.aggregation(inner)))
    return false;
  return classifier.cause(inner) !== undefined && selectsFromStar(inner, binder);
}

/** A wrapper that only picks, renames and sorts columns leaves its subquery the top block, with the last LIMIT. */
function bindRenaming(select: SelectStmt, binder: Binder): BoundSelect | undefined {
  const { fromClause: [item, other] = [], targetList, withClause, intoClause, limitOption, op } = select;
  const { sortClause, limitCount, limitOffset } = select;
  const subquery = other ? undefined : subqueryIn(item, binder.references);
  if (!subquery || (subquery.view && isDeclared(subquery.view))) return undefined;
  const isName = (node: Node | undefined): boolean => !!node && 'ColumnRef' in node;
  const sorts =
    !!binder.classifier.aggregation(subquery.query) &&
    sortClause?.every((key) => 'SortBy' in key && (isName(key.SortBy.node) || integerIn(key.SortBy.node)));
  const clauses = { fromClause: [item], targetList, withClause, intoClause, limitOption, op };
  const allowed = sorts ? { ...clauses, sortClause, limitCount, limitOffset } : clauses;
  if (fingerprint(select) !== fingerprint(allowed) || !targetsOf(select).every(({ val }) => isName(val)))
    return undefined;

  const context = binder.newContext();
  const inner = bindNamedSubquery(subquery, undefined, true, binder);
  const values = inner.columns.map(({ name, value }) => ({ name, value: () => typed(value) }));
  const totals = inner.columns
    .filter(({ countsAsZero }) => countsAsZero)
    .map(({ value }) => fingerprint(value));
  const marked = <T extends { readonly value: Node }>(item: T): T => ({
    ...item,
    countsAsZero: totals.includes(fingerprint(item.value)),
  });
  const scope = scopeOfSubquery(values, subquery);
  const columns = bindOutputs(select, scope, context).map(marked);
  const ordering = bindOrdering(select, columns, (key) => bindExpression(key, scope, context), binder);
  if (!ordering) return { ...inner, columns };
  return {
    input: withOrdering(inner),
    columns,
    ordering: { ...ordering, order: ordering.order.map(marked) },
  };
}
