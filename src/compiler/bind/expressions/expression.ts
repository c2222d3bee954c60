import type { CaseExpr, ColumnRef, FuncCall, Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { asAttribute, ref } from '../../ir/attributes.js';
import { callName, fingerprint, routineName, selectIn, strings, transform, walk } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { bindLookup } from '../from/lookup.js';
import { bindOpaque } from './opaque.js';
import { isOverloaded, withOverloads } from './overloads.js';
import { requireRepeatable } from './repeatable.js';
import { bindWholeRow } from './whole-row.js';
import { overloadsOf } from '../names/underlying.js';
import { findColumn, resolveColumn, type Scope } from '../names/scope.js';

/** Resolves an expression's names. Postgres will evaluate it, so any scalar expression will do. */
export function bindExpression(expression: Node, scope: Scope, context: Context): Node {
  // A column that is handed up through many CTEs recurses here, so it takes the short way.
  if ('ColumnRef' in expression) return bindColumn(expression.ColumnRef, scope, context);
  return transform(expression, (node) => {
    if ('ColumnRef' in node) return bindColumn(node.ColumnRef, scope, context);
    if ('SubLink' in node) return bindSubquery(node, scope, context, false);
    if (isExpanded(node, context)) return context.expanded?.value;
    const overloaded = isOverloaded(node, context);
    if (!overloaded) requireRepeatable(node, context);
    requireScalar(node, context);
    if ('CaseExpr' in node && !node.CaseExpr.arg) return bindCase(node.CaseExpr, scope, context);
    const call = 'FuncCall' in node ? bindCall(node.FuncCall, scope, context) : undefined;
    return overloaded ? withOverloads(call ?? bindOperands(node, scope, context), context) : call;
  });
}

function bindOperands(node: Node, scope: Scope, context: Context): Node {
  const [[kind, fields]] = Object.entries(node) as [[string, Node]];
  return { [kind]: bindExpression(fields, scope, context) } as unknown as Node;
}

function bindColumn(reference: ColumnRef, scope: Scope, context: Context): Node {
  const [name = '', table] = strings(reference.fields).toReversed();
  const mayBeCall =
    table !== undefined && overloadsOf({ name, onRow: true }, context.references.schema).length > 0;
  if (mayBeCall && !findColumn(reference, scope)) {
    requireRepeatable({ ColumnRef: reference }, context);
    throw refusal(`the function ${name}() of a whole row`, reference.location, 'Pass it columns instead.');
  }
  return located(resolveColumn(reference, scope), reference.location);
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
  const bind = (value: Node): Node =>
    bindWholeRow(value, call, scope) ?? bindExpression(value, scope, context);
  const agg_filter = call.agg_filter && bindCondition(call.agg_filter, scope, context);
  const over = call.over && (bindExpression(call.over as Node, scope, context) as FuncCall['over']);
  return {
    FuncCall: { ...call, args: call.args?.map(bind), agg_order: call.agg_order?.map(bind), agg_filter, over },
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
  requireRepeatable(node, context);
  const query = selectIn(node.SubLink.subselect) ?? {};
  if (context.classifier.readsKeyed(query)) {
    const deferred = context.deferSubquery?.(node.SubLink, scope, nullIsFalse);
    return deferred ?? bindLookup(node.SubLink, query, scope, context, nullIsFalse);
  }
  const subselect = { SelectStmt: bindOpaque(query, scope, context) };
  const testexpr = node.SubLink.testexpr && bindExpression(node.SubLink.testexpr, scope, context);
  return { SubLink: { ...node.SubLink, testexpr, subselect } };
}

function located(value: Node, location: number | undefined): Node {
  const attribute = asAttribute(value);
  if (attribute) return ref(attribute, location);
  return 'ColumnRef' in value ? { ColumnRef: { ...value.ColumnRef, location } } : value;
}

function isExpanded(node: Node, { expanded }: Context): boolean {
  return !!expanded && 'FuncCall' in node && fingerprint(node) === expanded.text;
}

function requireScalar(node: Node, context: Context): void {
  if (!('FuncCall' in node) || isExpanded(node, context)) return;
  const { funcname, location } = node.FuncCall;
  if (context.references.schema.routine(routineName(funcname))?.returnsSet) {
    throw refusal(`the set-returning function ${callName(node.FuncCall)}`, location, 'Call it in FROM.');
  }
}

/** Even a column that nobody reads changes the rows, if it returns a set. */
export function requireScalars(targets: unknown, context: Context): void {
  walk(targets, (node) => {
    requireScalar(node, context);
    return !('SelectStmt' in node);
  });
}
