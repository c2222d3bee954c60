import type { Node, SelectStmt, WindowDef } from '@pgsql/types';
import { notSingleBlock, refusal } from '../../faults.js';
import { attributesIn, readsAny } from '../../ir/attributes.js';
import type { Operator, Output, SortKey } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { integer } from '../../parse/build.js';
import { conjunctsOf, fingerprint, locationOf } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { bindCondition, bindExpression } from '../expressions/expression.js';
import { bindOutputs } from '../from/subquery.js';
import { GroupLevel } from '../grouping/group-level.js';
import { findOwn } from '../../names/classifier.js';
import { mapValues, type Scope } from '../../names/scope.js';
import { tightOrElse, type Binder, type BoundSelect } from './binder.js';
import { composedSource } from './composed-source.js';
import { distinctRows } from './distinct.js';
import { Expansion } from './expansion.js';
import { bindOrdering, exactValues, namedOutput, orderAfter } from './order.js';
import { mapLevels, NO_USES, type Source } from './source.js';
import { starSource } from './star-source.js';
import { DeferredSubqueries, Steps } from './subqueries.js';
import { Windows } from './windows.js';

const isWindowCall = (node: Node): boolean => 'FuncCall' in node && !!node.FuncCall.over;

export const hasWindows = (select: SelectStmt): boolean => !!findOwn(select, isWindowCall);

const distinctOn = ({ distinctClause = [] }: SelectStmt): Node[] =>
  distinctClause.filter((node) => Object.keys(node).length > 0);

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
    context.deferSubquery = (link, scope, nullIsFalse) =>
      deferred.add(
        { link, scope, nullIsFalse },
        link.testexpr && bindExpression(link.testexpr, scope, context),
      );
    const source = isComposed
      ? composedSource(select, outer, isTop && !grouped, { binder, context, deferred })
      : starSource(select, outer, deferred, binder);
    const targets = bindOutputs(select, source.scope, context);
    const level = grouped || !isComposed ? new GroupLevel(source, outerIds, binder) : undefined;
    const isDistinctAlready = byOutputs && !isComposed;
    if (isDistinctAlready) level?.groupByOutputs(targets);
    else level?.groupBy(select, targets, (item) => bindExpression(item, source.scope, context));
    const lifted = (scope: Scope): Scope =>
      level ? { ...mapValues(scope, (value) => level.lift(value)), outer: scope.outer } : scope;
    const steps = new Steps(binder, deferred, lifted);
    return bindClauses({ select, source, targets, level, steps, context, binder, isDistinctAlready });
  }

  if (!grouped && !byOutputs) return bind(true);
  return tightOrElse(
    binder,
    () => bind(false),
    ({ message }) => {
      binder.obstacles.push(message.replace('starchase cannot bound ', ''));
      return bind(true);
    },
  );
}

interface Clauses {
  readonly select: SelectStmt;
  readonly source: Source;
  readonly targets: readonly Output[];
  readonly level: GroupLevel | undefined;
  readonly steps: Steps;
  readonly context: Context;
  readonly binder: Binder;
  readonly isDistinctAlready: boolean;
}

/** What comes after the grouping, in SQL's order: HAVING, windows, the outputs, DISTINCT, ORDER BY and LIMIT. */
function bindClauses(clauses: Clauses): BoundSelect {
  const { select, source, targets, level, steps, context, binder } = clauses;
  const bound = (expression: Node): Node => bindExpression(expression, source.scope, context);
  const overGroups = (value: Node, name?: string): Node => level?.lift(value, name) ?? value;
  const windows = new Windows(binder, steps, (name) => {
    const written = select.windowClause?.find((node) => 'WindowDef' in node && node.WindowDef.name === name);
    return written && (steps.resolve(overGroups(bound(written))) as { WindowDef: WindowDef }).WindowDef;
  });
  steps.liftWindows = (expression) => windows.lift(expression);
  const expansion = new Expansion(binder);
  const afterWindows = (value: Node, name?: string): Node =>
    expansion.lift(windows.lift(steps.resolve(value), name));

  const outputs = targets.map(({ name, value }) => ({ name, value: overGroups(value, name) }));
  const having = conjunctsOf(select.havingClause).map((node) => bindCondition(node, source.scope, context));
  steps.filter(having.map((condition) => overGroups(condition)));
  const values = outputs.map(({ name, value }) => ({
    name,
    value: afterWindows(value, name),
  }));
  const last = (item: Node): Node => afterWindows(overGroups(bound(item)));
  const ordering = bindOrdering(select, values, last, binder);
  const distinctKeys = distinctOn(select).map(
    (item) => namedOutput(item, values, 'DISTINCT ON') ?? last(item),
  );
  steps.add((input) => expansion.applyTo(input));
  const on = distinctKeys.map((key) => steps.exact(key));

  const rows = level?.finish() ?? source.finish(NO_USES);
  windows.breakTies(rows, attributesIn(valuesOf(values)));
  let input: Operator = steps.applyTo(rows);

  const totals = level?.totals ?? (windows.isEmpty ? source.totals : []);
  const marked = <T extends { readonly value: Node }>(item: T): T => ({
    ...item,
    countsAsZero: readsAny(item.value, totals),
  });
  const columns: Output[] = values.map(marked);
  const isDistinct = !!select.distinctClause && on.length === 0 && !clauses.isDistinctAlready;
  const isShown = (key: SortKey): boolean =>
    columns.some(({ value }) => fingerprint(value) === fingerprint(key.value));
  const own = ordering?.order.map(marked) ?? [];
  // The order of a sorted subquery breaks the ties of DISTINCT ON and of LIMIT.
  const inherited = orderAfter([...on, ...valuesOf(own)], rows).filter((key) => !isDistinct || isShown(key));
  if (on.length > 0) {
    if (binder.isStrong) throw notSingleBlock('DISTINCT ON', locationOf(distinctOn(select)));
    const first = { partition: on, order: [...own, ...inherited], ties: exactValues(valuesOf(columns)) };
    input = { kind: 'sort', ...first, limit: integer(1), input, outputs: input.outputs };
  }
  const breaksTies = (ordering?.limit ?? ordering?.offset) && !ordering?.withTies;
  const result = {
    input,
    columns,
    ordering: ordering && { ...ordering, order: breaksTies ? [...own, ...inherited] : own },
  };
  if (!isDistinct) return result;
  return distinctRows(result, binder, (range, by) => windows.isDetermined(range, by));
}
