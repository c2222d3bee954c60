import type { CaseExpr, FuncCall, Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { builtinName, callName, routineName, selectIn, transform, walk } from '../../parse/tree.js';
import { requireRule } from '../grouping/aggregate.js';
import type { Context } from '../context.js';
import { bindLookup } from '../from/lookup.js';
import { bindOpaque } from './opaque.js';
import { chanceIn } from './repeatable.js';
import { isWildcard, resolveColumn, rowWitness, type Scope } from '../names/scope.js';

/** Resolves an expression's names. Postgres will evaluate it, so any scalar expression will do. */
export function bindExpression(expression: Node, scope: Scope, context: Context): Node {
  return transform(expression, (node) => {
    if ('ColumnRef' in node) return located(resolveColumn(node.ColumnRef, scope), node.ColumnRef.location);
    if ('SubLink' in node) return bindSubquery(node, scope, context, false);
    requireRepeatable(node, context);
    requireScalar(node, context);
    if (context.classifier.isAggregate(node)) requireRule(node, context.references.schema);
    if ('CaseExpr' in node && !node.CaseExpr.arg) return bindCase(node.CaseExpr, scope, context);
    return 'FuncCall' in node ? bindCall(node.FuncCall, scope, context) : undefined;
  });
}

function bindCase(node: CaseExpr, scope: Scope, context: Context): Node {
  const bind = (value: Node | undefined): Node | undefined => value && bindExpression(value, scope, context);
  const args = node.args?.map((branch) => {
    const { expr, result } = 'CaseWhen' in branch ? branch.CaseWhen : {};
    return { CaseWhen: { expr: expr && bindCondition(expr, scope, context), result: bind(result) } };
  });
  return { CaseExpr: { ...node, args, defresult: bind(node.defresult) } };
}

function bindCall(call: FuncCall, scope: Scope, context: Context): Node {
  const isCount = builtinName(call.funcname) === 'count' && !call.agg_distinct;
  const bind = (value: Node): Node =>
    (isCount && isWildcard(value) && rowWitness(value.ColumnRef, scope)) ||
    bindExpression(value, scope, context);
  const agg_filter = call.agg_filter && bindCondition(call.agg_filter, scope, context);
  return {
    FuncCall: { ...call, args: call.args?.map(bind), agg_order: call.agg_order?.map(bind), agg_filter },
  };
}

/** For a WHERE, ON, FILTER or WHEN, in which NULL is as good as false. */
export function bindCondition(condition: Node, scope: Scope, context: Context): Node {
  if ('SubLink' in condition) return bindSubquery(condition, scope, context, true);
  if (!('BoolExpr' in condition) || condition.BoolExpr.boolop === 'NOT_EXPR') {
    return bindExpression(condition, scope, context);
  }
  const args = condition.BoolExpr.args?.map((operand) => bindCondition(operand, scope, context));
  return { BoolExpr: { ...condition.BoolExpr, args } };
}

function bindSubquery(
  node: Extract<Node, { SubLink: unknown }>,
  scope: Scope,
  context: Context,
  nullIsFalse: boolean,
): Node {
  const query = selectIn(node.SubLink.subselect) ?? {};
  if (context.classifier.readsKeyed(query))
    return bindLookup(node.SubLink, query, scope, context, nullIsFalse);
  const subselect = { SelectStmt: bindOpaque(query, scope, context) };
  const testexpr = node.SubLink.testexpr && bindExpression(node.SubLink.testexpr, scope, context);
  return { SubLink: { ...node.SubLink, testexpr, subselect } };
}

function located(value: Node, location: number | undefined): Node {
  return 'ColumnRef' in value ? { ColumnRef: { ...value.ColumnRef, location } } : value;
}

/** The rewrite evaluates an expression more than once, and on candidates rather than on rows. */
export function requireRepeatable(node: Node, { references, classifier }: Context): void {
  const chance = chanceIn(node, references.schema);
  if (chance) throw refusal(chance.construct, chance.location, chance.wayOut);
  if (!('FuncCall' in node)) return;
  const keyed = classifier.keyedReadBy(node.FuncCall);
  if (keyed) {
    const construct = `the function ${callName(node.FuncCall)}, which reads "${keyed.name}"`;
    throw refusal(construct, node.FuncCall.location, 'Join that table instead.');
  }
}

function requireScalar(node: Node, context: Context): void {
  if (!('FuncCall' in node)) return;
  const { funcname, over, location } = node.FuncCall;
  if (over) {
    const wayOut = 'Apply it to the ranges instead: save the grouped query as a view, and select from that.';
    throw refusal(`the window function ${callName(node.FuncCall)}`, location, wayOut);
  }
  if (context.references.schema.routine(routineName(funcname))?.returnsSet) {
    throw refusal(`the set-returning function ${callName(node.FuncCall)}`, location);
  }
}

/** Even a column that nobody reads changes the rows, if it returns a set. */
export function requireScalars(targets: unknown, context: Context): void {
  walk(targets, (node) => {
    requireScalar(node, context);
    return !('SelectStmt' in node);
  });
}
