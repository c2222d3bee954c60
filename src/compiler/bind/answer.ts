import type { Alias, Node, SelectStmt } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault, refusal, required } from '../faults.js';
import { callName, conjunctsOf, findNode, locationOf, selectIn } from '../parse/tree.js';
import type { Table } from '../schema.js';
import { bindAnalytic } from './grouping/analytic.js';
import { findOwn, type Classifier } from './names/classifier.js';
import { Context } from './context.js';
import { bindCuts, withoutLookups } from './cut.js';
import { bindExpression } from './expressions/expression.js';
import { columnsOf } from './names/free-columns.js';
import { throughView } from './from/from.js';
import { bindOpaque } from './expressions/opaque.js';
import { aggregateRef, keyRef, readsAggregate, type Answer, type Output } from '../ir/block.js';
import type { References } from './names/references.js';
import { EMPTY_SCOPE, renamed, scopeOf, type Scope } from './names/scope.js';
import { bindStandard } from './grouping/standard.js';
import { bindOutputs, bindRows, typed } from './from/subquery.js';

/** Binds a query that needs bounds, from its outermost wrapper in. */
export function bindAnswer(query: SelectStmt, references: References, classifier: Classifier): Answer {
  const outermost = new Context(references, classifier);

  function bind(select: SelectStmt): Answer {
    return outermost.expand(select, locationOf(select), () => {
      const context = new Context(references, classifier);
      requireBoundable(select);
      if (!classifier.readsKeyed(select)) return bindPlain(select, context);
      const attribute = classifier.aggregateAsAttribute(select);
      if (attribute)
        throw refusal(
          'an aggregate that is written as a field',
          locationOf(attribute),
          'Write sum(x), not (x).sum.',
        );
      if (select.larg) return bindUnion(select, operands(select).map(bind), context);
      const groups =
        select.groupClause ?? select.havingClause ?? findOwn(select, (node) => classifier.isAggregate(node));
      if (!groups && selectsFromStar(select, references, classifier)) return bindStandard(select, context);
      if (groups ?? select.distinctClause) return bindAnalytic(select, context);

      const inner = soleSubquery(select, references);
      if (!inner || !classifier.cause(inner.query)) throw stray(select, context);
      const { view, query, location } = inner;
      const answer = view ? throughView(view, location, context, () => bind(query)) : bind(query);
      return bindWrapper(select, answer, inner, context);
    });
  }
  return bind(query);
}

/** Directly, or through subqueries that only select and filter, and so are merged. */
function selectsFromStar(select: SelectStmt, references: References, classifier: Classifier): boolean {
  if (classifier.star(select)) return true;
  const inner = soleSubquery(select, references)?.query;
  if (!inner || (inner.sortClause ?? inner.limitCount ?? inner.limitOffset ?? classifier.aggregation(inner)))
    return false;
  return classifier.cause(inner) !== undefined && selectsFromStar(inner, references, classifier);
}

function requireBoundable(select: SelectStmt): void {
  const [on] = select.distinctClause?.filter((node) => Object.keys(node).length > 0) ?? [];
  if (on) throw refusal('DISTINCT ON', locationOf(on), 'Use GROUP BY with min or max.');
  const write = findNode(
    select.withClause,
    (node) => 'CommonTableExpr' in node && !selectIn(node.CommonTableExpr.ctequery),
  );
  if (write)
    throw refusal('a query that also writes', locationOf(write), 'Send the write as a statement of its own.');
}

/** The fault in a SELECT that does not aggregate itself, but has something inside that does. */
function stray(select: SelectStmt, context: Context): Fault {
  const cause = context.classifier.cause(select);
  if (!cause) {
    const construct = 'a UNION ALL of an aggregate and the plain rows of a table with a declared key';
    return refusal(construct, locationOf(select), 'Aggregate in this branch too.');
  }
  const what =
    'FuncCall' in cause ? callName(cause.FuncCall) : 'RangeVar' in cause ? 'a star' : 'an aggregation';
  return refusal(
    `${what} in a subquery that is joined, compared or selected as a value`,
    locationOf(cause),
    'Run the subquery by itself.',
  );
}

interface Subquery {
  readonly query: SelectStmt;
  readonly name: string;
  readonly alias: Alias | undefined;
  readonly location: number | undefined;
  readonly view?: Table | undefined;
  readonly columnNames?: Node[] | undefined;
}

function soleSubquery({ fromClause = [] }: SelectStmt, references: References): Subquery | undefined {
  const [item, other] = fromClause;
  if (!item || other) return undefined;
  const location = locationOf(item);
  if ('RangeSubselect' in item) {
    const { subquery, alias } = item.RangeSubselect;
    return { query: required(selectIn(subquery)), name: '', alias, location };
  }
  if (!('RangeVar' in item)) return undefined;
  const { relname: name = '', alias } = item.RangeVar;
  const target = references.target(item.RangeVar);
  const view = target.kind === 'table' ? target.table : undefined;
  const columnNames =
    target.kind === 'cte'
      ? target.cte.aliascolnames
      : view?.columns.map(({ name }) => ({ String: { sval: name } }));
  return target.query && { query: target.query, name, alias, location, view, columnNames };
}

function scopeOver(columns: readonly Output[], { name, alias, view, columnNames }: Partial<Subquery>): Scope {
  const scoped = columns.map((column) => ({ name: column.name, value: () => typed(column.value) }));
  return scopeOf({ name: name ?? '', schema: view?.schema, columns: renamed(scoped, columnNames) }, alias);
}

/** An outer SELECT that renames, computes, filters, orders or limits. Its WHERE is one more HAVING. */
function bindWrapper(select: SelectStmt, inner: Answer, subquery: Subquery, context: Context): Answer {
  const { whereClause, lockingClause } = select;
  if (lockingClause) throw refusal('FOR UPDATE or FOR SHARE', locationOf(select));
  if (whereClause && inner.cuts.some((cut) => cut.limit ?? cut.offset)) {
    throw refusal(
      'a filter on groups that were already limited',
      locationOf(whereClause),
      'Filter before the LIMIT.',
    );
  }
  const scope = scopeOver(inner.columns, subquery);
  const bind = (expression: Node): Node => bindExpression(expression, scope, context);
  return withoutLookups(context, () => {
    const columns = bindOutputs(select, scope, context);
    const having = [...inner.having, ...conjunctsOf(whereClause).map(bind)];
    return { ...inner, columns, having, cuts: [...inner.cuts, ...bindCuts(select, columns, bind, context)] };
  });
}

function operands(select: SelectStmt): SelectStmt[] {
  const { op, all, larg, rarg } = select;
  if (op !== 'SETOP_UNION' || !all) {
    const name = `${op?.replace('SETOP_', '')}${all ? ' ALL' : ''}`;
    throw refusal(`${name} of aggregates`, locationOf(rarg), 'Use UNION ALL, or run the queries one by one.');
  }
  const isBare = (side: SelectStmt): boolean =>
    side.op === op &&
    !!side.all &&
    !(side.sortClause ?? side.limitCount ?? side.limitOffset ?? side.withClause);
  return [required(larg), required(rarg)].flatMap((side) => (isBare(side) ? operands(side) : [side]));
}

function bindUnion(select: SelectStmt, branches: readonly Answer[], context: Context): Answer {
  const first = required(branches[0]).columns;
  if (branches.some((branch) => branch.columns.length !== first.length)) {
    const message = 'each UNION query must have the same number of columns';
    throw new Fault(
      SqlState.syntax,
      message,
      locationOf(select.rarg),
      'Select as many columns in each branch.',
    );
  }
  const columns = first.map(({ name }, index) => {
    const ranged = branches.map((branch) => required(branch.columns[index]).value).find(readsAggregate);
    return { name, value: ranged ? aggregateRef(index, locationOf(ranged)) : keyRef(index) };
  });
  const bind = (item: Node): Node => bindExpression(item, scopeOver(columns, {}), context);
  return {
    source: { kind: 'union', branches },
    columns,
    having: [],
    cuts: bindCuts(select, columns, bind, context),
  };
}

function bindPlain(select: SelectStmt, context: Context): Answer {
  const answer = { having: [], cuts: [] };
  if (
    select.targetList &&
    !(
      select.fromClause ??
      select.whereClause ??
      select.limitCount ??
      select.limitOffset ??
      context.classifier.aggregation(select)
    )
  ) {
    // Constants stay in the branch itself, where the union decides their types.
    const { scope } = bindRows(select, undefined, context);
    const columns = bindOutputs(select, scope, context);
    return { ...answer, source: { kind: 'plain', query: undefined, width: 0 }, columns };
  }
  const { columns, complete } = columnsOf(select, context.references);
  if (!complete)
    throw refusal('* over a function in a branch of UNION ALL', locationOf(select), 'Name the columns.');
  const subselect = { SelectStmt: bindOpaque(select, EMPTY_SCOPE, context) };
  return {
    ...answer,
    source: {
      kind: 'plain',
      query: { SubLink: { subLinkType: 'EXPR_SUBLINK', subselect } },
      width: columns.length,
    },
    columns: columns.map((name, index) => ({ name, value: keyRef(index) })),
  };
}
