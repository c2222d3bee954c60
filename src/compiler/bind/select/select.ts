import type { Node, SelectStmt } from '@pgsql/types';
import { Fault, notSingleBlock, refusal } from '../../faults.js';
import { attributesIn, readsAny } from '../../ir/attributes.js';
import { firstRows } from '../../ir/build.js';
import type { Operator, Output, SortKey } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { findOwn } from '../../names/classifier.js';
import { mapValues, type Scope } from '../../names/scope.js';
import { conjunctsOf, fingerprint, locationOf } from '../../parse/tree.js';
import { completedWindow, distinctOn } from '../clauses.js';
import { bindCondition, bindExpression } from '../expressions/expression.js';
import { bindOutputs } from '../from/subquery.js';
import { GroupLevel } from '../grouping/group-level.js';
import { tightOrElse, type Binder, type BoundSelect } from './binder.js';
import { composedSource } from './composed-source.js';
import { distinctRows } from './distinct.js';
import { SetReturningCalls } from './set-returning.js';
import { bindOrdering, exactValues, namedOutput, orderAfter } from './order.js';
import { mapLevels, type RowSource } from './source.js';
import { starSource } from './star-source.js';
import { DeferredSubqueries, Steps, type Tools } from './subqueries.js';
import { Windows } from './windows.js';

/** Whether DISTINCT is the only grouping that shows, as it is without aggregates. */
function groupsByOutputs(select: SelectStmt, { classifier }: Binder): boolean {
  const { distinctClause, havingClause, groupClause = [] } = select;
  const aggregates = havingClause ?? findOwn(select, (node) => classifier.isAggregate(node));
  const hasSets = groupClause.some((item) => 'GroupingSet' in item);
  return !!distinctClause && distinctOn(select).length === 0 && !aggregates && !hasSets;
}

/** One SELECT that is no set operation. If it groups, its rows are first tried as one scan, whose ranges are tight. */
export function bindSimpleSelect(
  select: SelectStmt,
  around: Scope | undefined,
  isTop: boolean,
  binder: Binder,
): BoundSelect {
  if (select.lockingClause) throw refusal('FOR UPDATE or FOR SHARE', locationOf(select));
  const outerIds = new Set<number>();
  const outer = mapLevels(around, (value) => {
    for (const { id } of attributesIn(value)) outerIds.add(id);
    return value;
  });
  const grouped = binder.classifier.isGrouped(select);
  const byOutputs = groupsByOutputs(select, binder);

  function bind(isComposed: boolean): BoundSelect {
    const deferred = new DeferredSubqueries();
    const context = binder.newContext();
    context.deferSubquery = (subquery) => {
      const { testexpr } = subquery.link;
      return deferred.add(subquery, testexpr && bindExpression(testexpr, subquery.scope, context));
    };
    const tools = { binder, context, deferred };
    const source = isComposed
      ? composedSource(select, outer, isTop && !grouped, tools)
      : starSource(select, outer, tools);
    const targets = bindOutputs(select, source.scope, context);
    const level = grouped || !isComposed ? new GroupLevel(source, outerIds, binder) : undefined;
    const isDistinctAlready = byOutputs && !isComposed;
    if (isDistinctAlready) level?.groupByOutputs(targets);
    else level?.groupBy(select, targets, (item) => bindExpression(item, source.scope, context));
    const rest = isDistinctAlready ? { ...select, distinctClause: undefined } : select;
    return bindClauses(rest, source, targets, level, tools);
  }

  if (!grouped && !byOutputs) return bind(true);
  const composed = ({ message }: Fault): BoundSelect => {
    binder.obstacles.push(message.replace('starchase cannot bound ', ''));
    return bind(true);
  };
  return tightOrElse(binder, () => bind(false), composed);
}

/** What comes after the grouping, in SQL's order: HAVING, windows, the outputs, DISTINCT, ORDER BY and LIMIT. */
function bindClauses(
  select: SelectStmt,
  source: RowSource,
  targets: readonly Output[],
  level: GroupLevel | undefined,
  { binder, context, deferred }: Tools,
): BoundSelect {
  const bound = (expression: Node): Node => bindExpression(expression, source.scope, context);
  const overGroups = (value: Node, name?: string): Node => level?.lift(value, name) ?? value;
  const lifted = (scope: Scope): Scope =>
    level ? { ...mapValues(scope, overGroups), outer: scope.outer } : scope;
  const steps: Steps = new Steps(binder, deferred, lifted, (expression) => windows.lift(expression));
  const windows = new Windows(binder, steps, (window) =>
    completedWindow(window, select, (named) => steps.resolve(overGroups(bound(named)))),
  );
  const setCalls = new SetReturningCalls(binder);
  const afterWindows = (value: Node, name?: string): Node =>
    setCalls.lift(windows.lift(steps.resolve(value), name));

  const outputs = targets.map(({ name, value }) => ({ name, value: overGroups(value, name) }));
  const having = conjunctsOf(select.havingClause).map((node) => bindCondition(node, source.scope, context));
  steps.filter(having.map((condition) => overGroups(condition)));
  const values = outputs.map(({ name, value }) => ({ name, value: afterWindows(value, name) }));
  const last = (item: Node): Node => afterWindows(overGroups(bound(item)));
  const ordering = bindOrdering(select, values, last, binder);
  const distinctKeys = distinctOn(select).map(
    (item) => namedOutput(item, values, 'DISTINCT ON') ?? last(item),
  );
  steps.add((input) => setCalls.applyTo(input));
  const on = distinctKeys.map((key) => steps.exact(key));

  const rows = level?.finish() ?? source.finish({ keys: [], sets: [], aggregations: [] });
  windows.breakTies(rows, attributesIn(valuesOf(values)));
  let input: Operator = steps.applyTo(rows);

  const totals = level?.totals ?? (windows.isEmpty ? source.totals : []);
  const marked = <T extends { readonly value: Node }>(item: T): T => ({
    ...item,
    countsAsZero: readsAny(item.value, totals),
  });
  const columns: Output[] = values.map(marked);
  const isDistinct = !!select.distinctClause && on.length === 0;
  const isShown = (key: SortKey): boolean =>
    columns.some(({ value }) => fingerprint(value) === fingerprint(key.value));
  const own = ordering?.order.map(marked) ?? [];
  // The order of a sorted subquery breaks the ties of DISTINCT ON and of LIMIT.
  const inherited = orderAfter([...on, ...valuesOf(own)], rows).filter((key) => !isDistinct || isShown(key));
  if (on.length > 0) {
    if (binder.isStrong) throw notSingleBlock('DISTINCT ON', locationOf(distinctOn(select)));
    const ties = exactValues(valuesOf(columns));
    input = firstRows(input, { partition: on, order: [...own, ...inherited], ties });
  }
  const breaksTies = (ordering?.limit ?? ordering?.offset) && !ordering?.withTies;
  const order = breaksTies ? [...own, ...inherited] : own;
  const result = { input, columns, ordering: ordering && { ...ordering, order } };
  if (!isDistinct) return result;
  return distinctRows(result, binder, (range, by) => windows.isDetermined(range, by));
}
