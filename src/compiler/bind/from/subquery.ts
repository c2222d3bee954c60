import type { Node, SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import { refusal, type Fault } from '../../faults.js';
import { failIf, typed } from '../../ir/expressions.js';
import type { Output } from '../../ir/operators.js';
import { outputName } from '../../names/output-name.js';
import { ownClauses } from '../../names/references.js';
import { requireMeaning, once, type Scope, type ScopeColumn } from '../../names/scope.js';
import { integer, operator, typeCast } from '../../parse/build.js';
import {
  callName,
  conjunctsOf,
  integerIn,
  isExpanded,
  isNullLiteral,
  isWildcard,
  locationOf,
  targetsOf,
} from '../../parse/tree.js';
import type { Context, Relation } from '../context.js';
import { bindCondition, bindExpression } from '../expressions/expression.js';
import { deduplicate, mayDeduplicate } from '../rules/deduplication.js';
import { requireScalars } from '../select/set-returning.js';
import { bindFrom } from './from.js';

/** The rows that a SELECT's FROM and WHERE give. */
export function bindRows(select: SelectStmt, outer: Scope | undefined, context: Context): Relation {
  if (select.lockingClause) throw refusal('FOR UPDATE or FOR SHARE', locationOf(select));
  const from = bindFrom(select.fromClause ?? [], outer, context);
  const scope = { ...from.scope, outer };
  const where = select.whereClause && bindCondition(select.whereClause, scope, context);
  return { ...from, scope, conditions: [...from.conditions, ...conjunctsOf(where)] };
}

/** A SELECT's output columns, with `*` expanded. */
export function bindOutputs(select: SelectStmt, scope: Scope, context: Context): Output[] {
  return bindTargets(select, scope, context).map(({ name, value }) => ({ name, value: value() }));
}

function bindTargets(select: SelectStmt, scope: Scope, context: Context): ScopeColumn[] {
  return targetsOf(select).flatMap((target) => {
    const { val } = target;
    if (isWildcard(val)) return requireMeaning(val.ColumnRef, scope).columns;
    if (isExpanded(val)) throw refusal('(value).*', locationOf(val), 'Name the fields.');
    return val ? { name: outputName(target), value: once(() => bindExpression(val, scope, context)) } : [];
  });
}

/** Merges a subquery that only selects, joins and filters into the query around it. Its scope is its outputs. */
export function mergeSubquery(
  query: SelectStmt,
  outer: Scope | undefined,
  context: Context,
  location: number | undefined,
): Relation {
  requireMergeable(query, context, location);
  // A chain of a thousand CTEs recurses through here, so this frame is kept small.
  context.enter(query, location);
  const before = context.occurrences.length;
  const merged = withOutputs(query, bindRows(query, outer, context), before, context, location);
  context.leave(query);
  return merged;
}

/** `before` is how many occurrences there were before the subquery's own. */
function withOutputs(
  query: SelectStmt,
  relation: Relation,
  before: number,
  context: Context,
  location: number | undefined,
): Relation {
  const { scope, conditions, ...rows } = relation;
  const members = context.occurrences.slice(before);
  const outputs = context.classifier.aggregation(query)
    ? deduplicate(query, { relation, members }, context, (select, seen) => bindTargets(select, seen, context))
    : { columns: bindTargets(query, scope, context), conditions: [] };
  if (!outputs) throw cannotAggregate(query, context, location);
  const columns = outputs.columns.map((column) => ({
    name: column.name,
    value: () => typed(column.value()),
  }));
  const guards = query.limitOffset && 'ParamRef' in query.limitOffset ? [zeroOffset(query.limitOffset)] : [];
  return {
    ...rows,
    conditions: [...conditions, ...outputs.conditions, ...guards],
    scope: { tables: [], columns },
  };
}

function requireMergeable(query: SelectStmt, context: Context, location: number | undefined): void {
  const refuse = (construct: string, at: unknown, wayOut?: string): never => {
    throw refusal(construct, locationOf(at) ?? location, wayOut);
  };
  const { larg, op, valuesLists, limitCount, limitOffset } = query;
  if (larg)
    refuse(
      `${op?.replace('SETOP_', '')} in a subquery`,
      larg,
      'Aggregate in each branch, and join them with UNION ALL.',
    );
  if (valuesLists) refuse('VALUES in FROM', valuesLists, 'Use IN or CASE instead.');
  requireScalars({ ...ownClauses(query), fromClause: [] }, context);
  if (!mayDeduplicate(query, context) && context.classifier.aggregation(query))
    throw cannotAggregate(query, context, location);
  if (limitCount && !isNullLiteral(limitCount))
    refuse('LIMIT in a subquery that is aggregated or compared with', limitCount, 'Limit the outer query.');
  const mayBeZero =
    !limitOffset || isNullLiteral(limitOffset) || integerIn(limitOffset) === 0 || 'ParamRef' in limitOffset;
  if (!mayBeZero) refuse('OFFSET in a subquery that is aggregated', limitOffset);
}

function cannotAggregate(query: SelectStmt, { classifier }: Context, location: number | undefined): Fault {
  const aggregation = required(classifier.aggregation(query));
  const call = 'FuncCall' in aggregation ? aggregation.FuncCall : undefined;
  const at = locationOf(aggregation) ?? location;
  if (call?.over)
    return refusal(`the window function ${callName(call)}`, at, 'Partition it by the key of its table.');
  const what = call ? callName(call) : query.groupClause ? 'GROUP BY' : 'DISTINCT';
  return refusal(
    `${what} in a subquery that is aggregated, joined or compared with`,
    at,
    'Run the subquery by itself.',
  );
}

/** Prisma counts over `OFFSET $n` and sends 0. Any other value must fail. */
function zeroOffset(offset: Node): Node {
  const count = typeCast(offset, 'bigint');
  return failIf(operator('>', count, integer(0)), 'starchase cannot bound a subquery with OFFSET ', count);
}
