import type { Node } from '@pgsql/types';
import type { Config, SqlDeclaration } from '../../config/types.js';
import { configError, StarchaseError } from '../../errors.js';
import { FIRST_USER_OID, type Column, type Overload, type Schema, type Table } from '../../schema/schema.js';
import { parseSortItem, type SortItem } from '../parse/scalar.js';
import { builtinName, fieldsIn, findNode, routineName, stringIn, strings, transform } from '../parse/tree.js';
import { columnsInRule } from './expressions.js';

export type ParsedRules = ReadonlyMap<SqlDeclaration, SortItem>;

/** Parses every expression in the rules, so that the functions that they call can be looked up. */
export async function parseRules({ rules = [] }: Config): Promise<ParsedRules> {
  const parsed = new Map<SqlDeclaration, SortItem>();
  for (const entry of rules.flatMap(({ clean, where, prefer }) =>
    [...clean, where ?? [], ...prefer].flat(),
  )) {
    if (!('sql' in entry)) continue;
    const item = await parseSortItem(entry.sql).catch((error: unknown) => {
      if (!(error instanceof StarchaseError)) throw error;
      throw configError(
        entry.origin,
        `"${entry.sql}" is not one SQL expression: ${error.message}`,
        'Inside brackets or braces, put an expression in quotes if it holds a comma.',
      );
    });
    parsed.set(entry, item);
  }
  return parsed;
}

/** They are stable, not volatile, but give another value in the next transaction or session. */
const OF_THE_MOMENT = /^(now|(transaction|statement)_timestamp|current_setting)$/;
const MOMENTS = /^\s*(now|today|tomorrow|yesterday)\s*$/i;

/** Checks that an expression depends on one row of the table alone, and names each column as the catalog does. */
export function overOwnRow(
  expression: Node,
  table: Pick<Table, 'name' | 'columns'>,
  routine: Schema['routine'],
  origin: string,
): Node {
  let fault: string | undefined;
  findNode(expression, (node) => (fault = faultIn(node, routine)) !== undefined);
  if (fault) {
    const hint = "Write an expression that depends only on the row's own columns. For more, declare a view.";
    throw configError(origin, `a rule cannot have ${fault}`, hint);
  }
  return transform(expression, (node) => {
    if (!('ColumnRef' in node)) return undefined;
    const parts = strings(node.ColumnRef.fields);
    const name = (parts.length === 2 && parts[0] === table.name ? parts.slice(1) : parts).join('.');
    // YAML eats the quotes around "updatedAt", and SQL then folds it.
    const folded = table.columns.filter((column) => column.name.toLowerCase() === name);
    const column = table.columns.find((column) => column.name === name) ?? (folded.length === 1 && folded[0]);
    if (column) return { ColumnRef: { fields: [{ String: { sval: column.name } }] } };
    const hint = `Its columns are ${table.columns.map((c) => c.name).join(', ')}. Text goes in single quotes.`;
    throw configError(origin, `table "${table.name}" has no column "${name}"`, hint);
  });
}

function faultIn(node: Node, routine: Schema['routine']): string | undefined {
  if ('SubLink' in node) return 'a subquery';
  if ('ParamRef' in node) return 'a parameter';
  if ('SQLValueFunction' in node) return 'a value that changes, such as current_date';
  if ('JsonArrayAgg' in node || 'JsonObjectAgg' in node || 'GroupingFunc' in node) return 'an aggregate';
  if (MOMENTS.test(stringIn(fieldsIn(node, 'TypeCast').arg) ?? ''))
    return `a value that changes, such as 'now'`;
  const written = fieldsIn(node, 'FuncCall').funcname ?? fieldsIn(node, 'A_Expr').name;
  if (!written) return undefined;
  const name = routineName(written);
  const found = routine(name);
  if ('A_Expr' in node) return found?.volatile ? `the volatile operator ${name.name}` : undefined;
  if (fieldsIn(node, 'FuncCall').over) return `the window function ${name.name}()`;
  if (!found) return `the unknown function ${name.name}()`;
  if (found.aggregate) return `the aggregate ${name.name}()`;
  if (found.returnsSet) return `${name.name}(), which returns a set`;
  if (found.volatile) return `the volatile function ${name.name}()`;
  return OF_THE_MOMENT.test(name.name) ? `${name.name}(), whose value changes` : undefined;
}

export const hasZone = ({ type }: Column): boolean => /^_?time(stamp)?tz$/.test(type.base);

/** Whether the session's time zone decides what this constant is. */
export const isLocalTime = (column: Column, text: string): boolean =>
  hasZone(column) && !/^(-?infinity|epoch)$|:\d\d(\.\d+)? ?(z|utc|[+-]\d\d(:?\d\d)?)$/i.test(text);

const PLAIN_TYPE = /^(bool|int[248]|numeric|text|varchar|bpchar|uuid|jsonb?|date|timestamp|interval)$/;

const takesOnlyBuiltIns = ({ parameters }: Overload): boolean =>
  parameters.every(({ oid }) => oid < FIRST_USER_OID);

/** Whether an expression may depend on the search_path, the time zone or a user's function. It errs on the side of yes. */
export function readsSession(expression: Node, table: Table, routine: Schema['routine']): boolean {
  if ('ColumnRef' in expression) return false;
  const columns = columnsInRule(table, expression);
  const instant = columns.find(hasZone);
  const readsUserType = columns.some(({ type }) => type.isDomain || type.isEnum || !type.sortable);
  const varies = (node: Node): boolean => {
    if ('FuncCall' in node) {
      const found = routine(routineName(node.FuncCall.funcname));
      return !found || found.custom || found.stable;
    }
    if ('A_Expr' in node) {
      // An extension's operator on its own type is not the one that a rule on other types means.
      const { custom, overloads = [] } = routine(routineName(node.A_Expr.name)) ?? {};
      return !!custom && (readsUserType || overloads.some(takesOnlyBuiltIns));
    }
    if ('TypeCast' in node)
      return !!instant || !PLAIN_TYPE.test(builtinName(node.TypeCast.typeName?.names) ?? '');
    if ('A_Const' in node)
      return !!instant && !!node.A_Const.sval && isLocalTime(instant, node.A_Const.sval.sval ?? '');
    return 'CollateClause' in node;
  };
  const mixesZones = !!instant && columns.some(({ type }) => /^(date|timestamp|interval)$/.test(type.base));
  return (
    mixesZones ||
    columns.some(({ type }) => type.equals !== '=') ||
    findNode(expression, varies) !== undefined
  );
}
