import type { Node, RangeVar, SelectStmt } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { INPUT, OTHER } from '../../ir/attributes.js';
import { freeColumns, refuseSystemColumn, requireSelfContained } from '../../names/free-columns.js';
import { EMPTY_SCOPE, meaningOf, resolveColumn, type Scope } from '../../names/scope.js';
import { nameList, selectAllFrom } from '../../parse/build.js';
import { aliasIn, exposedName, findNode, locationOf, strings, transform } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { requireRepeatable, requireRepeatableRows } from './repeatable.js';

/**
 * A subquery that reads no table with a declared key is the same in every repair, so it is kept as it is.
 * Only its names change, so that it means the same in its new place.
 */
export function bindOpaque(query: SelectStmt, scope: Scope, context: Context): SelectStmt {
  requireOwnAggregates(query, locationOf(query), context);
  const free = new Map(freeColumns(query, context.references).map((column) => [column.reference, column]));
  const bound = transform(query, (node) => {
    requireRepeatable(node, context);
    if ('RangeVar' in node) return standalone(node.RangeVar, query, context);
    if (!('ColumnRef' in node)) return undefined;
    const outer = free.get(node.ColumnRef);
    if (!outer) {
      const { fields = [] } = node.ColumnRef;
      const table = strings(fields).at(-2) ?? '';
      return OUR_ALIASES.includes(table)
        ? { ColumnRef: { fields: [...nameList(inner(table)), ...fields.slice(-1)] } }
        : node;
    }
    refuseSystemColumn(node.ColumnRef, context.references);
    if (!outer.doubtful) return resolveColumn(node.ColumnRef, scope);
    const { kind } = meaningOf(node.ColumnRef, scope);
    if (kind === 'unknown' || (kind === 'row' && outer.namesOwnTable)) return node;
    const name = strings(node.ColumnRef.fields).join('.');
    const construct = `"${name}", which may be a column of the subquery or of the query around it`;
    throw refusal(construct, node.ColumnRef.location, "Put its table's name before it.");
  });
  return withoutOurAliases(bound);
}

export function requireOwnAggregates(
  query: SelectStmt,
  location: number | undefined,
  { classifier }: Pick<Context, 'classifier'>,
): void {
  if (classifier.aggregatesOuterColumns(query))
    throw refusal(
      'an aggregate of outer columns inside a subquery',
      location,
      'Move it out of the subquery.',
    );
}

const OUR_ALIASES = [INPUT, OTHER];

const inner = (alias: string): string => `${alias} (inner)`;

/** An operator reads its outer row by one of our aliases, which a table of that name would capture. */
function withoutOurAliases<T>(tree: T): T {
  return transform(tree, (node) => {
    const name = exposedName(node) ?? '';
    if (!OUR_ALIASES.includes(name)) return undefined;
    const [[kind, item]] = Object.entries(node) as [[string, object]];
    return {
      [kind]: { ...withoutOurAliases(item), alias: { ...aliasIn(node), aliasname: inner(name) } },
    } as Node;
  });
}

/** A table gets its schema, and a CTE from outside the subquery is written out. */
function standalone(relation: RangeVar, within: SelectStmt, context: Context): Node | undefined {
  const target = context.references.target(relation);
  if (target.kind === 'table') {
    requireRepeatableRows(target.table, relation.location, context.references.schema);
    return {
      RangeVar: { ...relation, schemaname: target.table.temporary ? 'pg_temp' : target.table.schema },
    };
  }
  if (target.kind !== 'cte') return undefined;
  const { cte, query } = target;
  if (findNode(within, (node) => 'CommonTableExpr' in node && node.CommonTableExpr === cte)) return undefined;
  if (!query) throw refusal('a query that also writes', relation.location);
  requireSelfContained(query, relation.location, context.references);
  const whole: SelectStmt = context.references.isRecursive(cte)
    ? {
        ...selectAllFrom({ RangeVar: { ...relation, alias: undefined } }),
        withClause: { ctes: [{ CommonTableExpr: cte }], recursive: true },
      }
    : query;
  const subquery = context.expand(query, relation.location, () => bindOpaque(whole, EMPTY_SCOPE, context));
  const given = relation.alias?.colnames ?? [];
  const colnames = [...given, ...(cte.aliascolnames ?? []).slice(given.length)];
  const alias = {
    aliasname: relation.alias?.aliasname ?? relation.relname,
    colnames: colnames.length > 0 ? colnames : undefined,
  };
  return { RangeSubselect: { subquery: { SelectStmt: subquery }, alias } };
}
