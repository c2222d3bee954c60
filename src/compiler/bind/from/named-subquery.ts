import type { Alias, Node, SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import type { Table } from '../../../schema/schema.js';
import { ident } from '../../../sql-text/quote.js';
import { refusal } from '../../faults.js';
import { References } from '../../names/references.js';
import { underlyingTables } from '../../names/underlying.js';
import { renamed, scopeOf, type Scope, type ScopeColumn, type ScopeTable } from '../../names/scope.js';
import { nameList } from '../../parse/build.js';
import { mentionsIn } from '../../parse/mentions.js';
import { locationOf, selectIn } from '../../parse/tree.js';

/** An item of FROM that is a subquery, a CTE or a view. */
export interface NamedSubquery {
  readonly query: SelectStmt;
  readonly name: string;
  readonly alias: Alias | undefined;
  readonly location: number | undefined;
  readonly view?: Table | undefined;
  readonly columnNames?: Node[] | undefined;
}

export function subqueryIn(item: Node | undefined, references: References): NamedSubquery | undefined {
  const location = locationOf(item);
  if (item && 'RangeSubselect' in item) {
    const { subquery, alias } = item.RangeSubselect;
    return { query: required(selectIn(subquery)), name: '', alias, location };
  }
  if (!item || !('RangeVar' in item)) return undefined;
  const { relname: name = '', alias } = item.RangeVar;
  const target = references.target(item.RangeVar);
  const view = target.kind === 'table' ? target.table : undefined;
  const columnNames =
    target.kind === 'cte' ? target.cte.aliascolnames : view && nameList(...view.columns.map((c) => c.name));
  return target.query && { query: target.query, name, alias, location, view, columnNames };
}

/** How a query may refer to a table or a view, and to the type of its rows. */
export const namesOfTable = (table: Table): Pick<ScopeTable, 'name' | 'schema' | 'rowType'> => ({
  name: table.name,
  schema: table.schema,
  rowType: `${table.temporary ? 'pg_temp' : ident(table.schema)}.${ident(table.name)}`,
});

export function scopeOfSubquery(
  columns: readonly ScopeColumn[],
  { name = '', alias, view, columnNames }: Partial<NamedSubquery>,
  witness?: () => Node,
): Scope {
  return scopeOf(
    { ...(view && namesOfTable(view)), name, columns: renamed(columns, columnNames), witness },
    alias,
  );
}

/** The rewrite reads a view's tables with the user's rights, and row-level security may then show other rows. */
export function requireOwnRights({ view, location }: NamedSubquery, references: References): void {
  if (!view) return;
  const { tables } = mentionsIn(view.view?.runsAsInvoker ? undefined : view.view?.query);
  const secured = underlyingTables({ tables }, references.schema).tables.find((table) => table.rowSecurity);
  if (!secured) return;
  throw refusal(
    `the view "${view.name}", since "${secured.name}" has row-level security`,
    location,
    'Declare a key for the view itself, or set security_invoker on it.',
  );
}
