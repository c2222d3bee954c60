import type { ColumnRef, Node, SubLink } from '@pgsql/types';
import { required } from '../../../errors.js';
import { refusal } from '../../faults.js';
import { asAttribute, ref } from '../../ir/attributes.js';
import { refuseSystemColumn } from '../../names/free-columns.js';
import { meaningOf, resolveColumn, type Scope } from '../../names/scope.js';
import { overloadsOf } from '../../names/underlying.js';
import { fieldsIn, locationOf, selectIn, strings, transform } from '../../parse/tree.js';
import type { Context, Subquery } from '../context.js';
import { bindLookup } from '../from/lookup.js';
import { bindOpaque } from './opaque.js';
import { isOverloaded, withOverloads } from './overloads.js';
import { guardOf, mapLazyParts, type Skips } from './reach.js';
import { requireRepeatable } from './repeatable.js';
import { bindWholeRow, withRowsOpened } from './whole-row.js';

/** Resolves an expression's names. Postgres will evaluate it, so any scalar expression will do. */
export function bindExpression(expression: Node, scope: Scope, context: Context, skips?: Skips): Node {
  // A column that is handed up through many CTEs recurses here, so it takes the short way.
  if ('ColumnRef' in expression) return bindColumn(expression.ColumnRef, scope, context);
  const bindPart = (part: Node, own: Skips, isTest = false): Node =>
    (isTest ? bindCondition : bindExpression)(part, scope, context, own);
  const bind = (part: Node): Node => bindPart(part, skips);
  return transform(expression, (node) => {
    if ('ColumnRef' in node) return bindColumn(node.ColumnRef, scope, context);
    const link = subqueryAt(node, context);
    if (link) return bindSubquery({ link, scope, nullIsFalse: false }, context, skips);
    // As in JSON_ARRAY(SELECT …). Its tables would be read raw, and its columns taken for those around it.
    if ('SelectStmt' in node)
      throw refusal('a subquery in this place', locationOf(node), 'Write it as a subquery in parentheses.');
    if ('RowExpr' in node)
      return { RowExpr: { ...node.RowExpr, args: withRowsOpened(node.RowExpr.args, scope, bind) } };
    const overloaded = isOverloaded(node, context);
    if (!overloaded) requireRepeatable(node, context);
    const bound = mapLazyParts(node, skips, bindPart) ?? bindOperands(node, scope, bind);
    return overloaded ? withOverloads(bound, context) : bound;
  });
}

/** An operand may be a whole row. */
function bindOperands(node: Node, scope: Scope, bind: (part: Node) => Node): Node {
  return transform(node, (part) =>
    part === node ? undefined : (bindWholeRow(part, node, scope) ?? bind(part)),
  );
}

/** The parser leaves (a, b) = (SELECT x, y …) as an operator, though it is one comparison with a subquery. */
function subqueryAt(node: Node, { classifier }: Context): SubLink | undefined {
  if ('SubLink' in node) return node.SubLink;
  const { kind, name, lexpr, rexpr } = fieldsIn(node, 'A_Expr');
  const link = fieldsIn(rexpr, 'SubLink');
  if (kind !== 'AEXPR_OP' || !lexpr || !('RowExpr' in lexpr) || link.subLinkType !== 'EXPR_SUBLINK') return;
  const isOurs = classifier.readsKeyed(selectIn(link.subselect) ?? {});
  return isOurs ? { ...link, subLinkType: 'ROWCOMPARE_SUBLINK', testexpr: lexpr, operName: name } : undefined;
}

function bindColumn(reference: ColumnRef, scope: Scope, context: Context): Node {
  const [name = '', table] = strings(reference.fields).toReversed();
  const mayBeCall =
    table !== undefined && overloadsOf({ name, onRow: true }, context.references.schema).length > 0;
  if (mayBeCall && meaningOf(reference, scope).kind === 'call') {
    requireRepeatable({ ColumnRef: reference }, context);
    throw refusal(`the function ${name}() of a whole row`, reference.location, 'Pass it columns instead.');
  }
  refuseSystemColumn(reference, context.references);
  return located(resolveColumn(reference, scope), reference.location);
}

/** For a WHERE, ON, FILTER or WHEN, in which NULL is as good as false. */
export function bindCondition(condition: Node, scope: Scope, context: Context, skips?: Skips): Node {
  if ('SubLink' in condition)
    return bindSubquery({ link: condition.SubLink, scope, nullIsFalse: true }, context, skips);
  if (!('BoolExpr' in condition) || condition.BoolExpr.boolop === 'NOT_EXPR')
    return bindExpression(condition, scope, context, skips);
  return required(mapLazyParts(condition, skips, (part, own) => bindCondition(part, scope, context, own)));
}

function bindSubquery(subquery: Subquery, context: Context, skips: Skips): Node {
  const { link, scope } = subquery;
  requireRepeatable({ SubLink: link }, context);
  const query = selectIn(link.subselect) ?? {};
  if (context.classifier.readsKeyed(query))
    return context.deferSubquery?.(subquery) ?? bindLookup(subquery, context, guardOf(skips)).value;
  const subselect = { SelectStmt: bindOpaque(query, scope, context) };
  const testexpr = link.testexpr && bindExpression(link.testexpr, scope, context, skips);
  return { SubLink: { ...link, testexpr, subselect } };
}

function located(value: Node, location: number | undefined): Node {
  const attribute = asAttribute(value);
  if (attribute) return ref(attribute, location);
  return 'ColumnRef' in value ? { ColumnRef: { ...value.ColumnRef, location } } : value;
}
