import type { Alias, ColumnRef, JoinExpr, Node } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault, refusal } from '../faults.js';
import { nameList } from '../parse/build.js';
import { strings } from '../parse/tree.js';

/** SQL's rules for names. They need only the names of columns, so they also serve a subquery that is not bound. */

export interface Named {
  readonly name: string;
  /** Left out of `*`. */
  readonly hidden?: boolean;
}

/** The names that an expression can see. */
export interface Scope<Column extends Named = ScopeColumn> {
  readonly tables: readonly ScopeTable<Column>[];
  /** Those that need no qualifier, in the order of `*`. */
  readonly columns: readonly Column[];
  readonly outer?: Scope<Column> | undefined;
}

export interface ScopeTable<Column extends Named = ScopeColumn> {
  readonly name: string;
  readonly schema?: string | undefined;
  /** The type of its whole rows, as SQL, if it is a table or a view. */
  readonly rowType?: string | undefined;
  /** NULL just where an outer join has found no row. Left out where that is not known. */
  readonly witness?: (() => Node) | undefined;
  readonly columns: readonly Column[];
}

export interface ScopeColumn extends Named {
  /** Bound on demand: a view's column that nobody reads is no reason to refuse. */
  readonly value: () => Node;
}

export const EMPTY_SCOPE: Scope<never> = { tables: [], columns: [] };

export function once<T>(compute: () => T): () => T {
  let memory: { value: T } | undefined;
  return () => (memory ??= { value: compute() }).value;
}

export function renamed<T extends { readonly name: string }>(
  columns: readonly T[],
  names: readonly Node[] = [],
): T[] {
  const given = strings(names);
  return columns.map((column, index) => ({ ...column, name: given[index] ?? column.name }));
}

/** The scope of one item in FROM. */
export function scopeOf<C extends Named = ScopeColumn>(
  table: ScopeTable<C>,
  alias: Alias | undefined,
): Scope<C> {
  const seen = alias
    ? {
        ...table,
        name: alias.aliasname ?? '',
        schema: undefined,
        columns: renamed(table.columns, alias.colnames),
      }
    : table;
  return { tables: [seen], columns: seen.columns };
}

export function merged<C extends Named = ScopeColumn>(left: Scope<C>, right: Scope<C>): Scope<C> {
  return { tables: [...left.tables, ...right.tables], columns: [...left.columns, ...right.columns] };
}

/** The columns that USING names, or that both sides of a NATURAL join have. */
export function sharedNames(join: JoinExpr, left: Scope<Named>, right: Scope<Named>): string[] {
  if (!join.isNatural) return strings(join.usingClause);
  const visible = ({ columns }: Scope<Named>): string[] =>
    columns.filter((c) => !c.hidden).map((c) => c.name);
  return visible(left).filter((name) => visible(right).includes(name));
}

/** The scope of a join: its shared columns come first and once, and an alias hides the tables inside. */
export function scopeOfJoin<C extends Named>(
  join: JoinExpr,
  sides: Scope<C>,
  shared: readonly C[],
): Scope<C> {
  const { alias, join_using_alias } = join;
  const names = new Set(shared.map((column) => column.name));
  const columns = [...shared, ...sides.columns.filter((column) => !names.has(column.name))];
  if (alias) return scopeOf({ name: '', columns }, alias);
  const usingTable = join_using_alias ? [{ name: join_using_alias.aliasname ?? '', columns: shared }] : [];
  return { tables: [...sides.tables, ...usingTable], columns };
}

export function mapValues(scope: Scope, change: (value: Node) => Node, changeWitness = change): Scope {
  const mapped = (columns: readonly ScopeColumn[]): ScopeColumn[] =>
    columns.map((column) => ({ ...column, value: once(() => change(column.value())) }));
  return {
    tables: scope.tables.map(({ witness, ...table }) => ({
      ...table,
      columns: mapped(table.columns),
      witness: witness && (() => changeWitness(witness())),
    })),
    columns: mapped(scope.columns),
  };
}

export function isWildcard(node: Node | undefined): node is { ColumnRef: ColumnRef } {
  return !!node && 'ColumnRef' in node && (node.ColumnRef.fields ?? []).some((field) => 'A_Star' in field);
}

/** `*` or `name.*`. */
export function expandWildcard(reference: ColumnRef, scope: Scope): ScopeColumn[] {
  const { columns } = reference.fields?.length === 1 ? scope : findTable(reference, scope);
  return columns.filter((column) => !column.hidden);
}

/** The tables that `table.name` may mean, at the innermost level that has any. */
export function tablesNamedBy<C extends Named>(
  reference: ColumnRef,
  scope: Scope<C> | undefined,
): ScopeTable<C>[] {
  if (!scope) return [];
  const [, name, schema] = strings(reference.fields).toReversed();
  const tables = scope.tables.filter((t) => t.name === name && (schema === undefined || t.schema === schema));
  return tables.length > 0 ? tables : tablesNamedBy(reference, scope.outer);
}

/** The innermost level at which a column goes by this name alone. */
export function levelWith<C extends Named>(name: string, scope: Scope<C> | undefined): Scope<C> | undefined {
  return !scope || scope.columns.some((column) => column.name === name)
    ? scope
    : levelWith(name, scope.outer);
}

export function findColumn(reference: ColumnRef, scope: Scope | undefined): ScopeColumn | undefined {
  if (!scope) return undefined;
  const [name = '', table] = strings(reference.fields).toReversed();
  if (table !== undefined)
    return onlyNamed(findTable(reference, scope).columns, name, reference.location, scope);
  const level = levelWith(name, scope);
  return level && onlyNamed(level.columns, name, reference.location, level);
}

export function resolveColumn(reference: ColumnRef, scope: Scope): Node {
  const written = strings(reference.fields).join('.');
  const column = isWildcard({ ColumnRef: reference }) ? undefined : findColumn(reference, scope);
  if (column) return column.value();
  if (written.endsWith('*') || tablesNamedBy({ fields: nameList(written, '*') }, scope).length > 0) {
    throw refusal(`the whole-row reference ${written}`, reference.location, 'Name the columns.');
  }
  if (/(^|\.)(tableoid|ctid|[xc]m(in|ax))$/.test(written)) {
    throw refusal(`the system column ${written}`, reference.location);
  }
  const { columns } = reference.fields?.length === 1 ? scope : findTable(reference, scope);
  throw unknownColumn(written, reference.location, columns);
}

export function unknownColumn(
  name: string,
  location: number | undefined,
  columns: readonly ScopeColumn[],
): Fault {
  const names = [...new Set(columns.filter((column) => !column.hidden).map((column) => column.name))];
  const hint = `The columns here are ${names.slice(0, 30).join(', ')}${names.length > 30 ? ', …' : '.'}`;
  return new Fault(SqlState.unknownColumn, `column "${name}" does not exist`, location, hint);
}

export function onlyNamed(
  columns: readonly ScopeColumn[],
  name: string,
  location: number | undefined,
  scope: Scope,
): ScopeColumn | undefined {
  const [column, ...others] = columns.filter((candidate) => candidate.name === name);
  if (others.length === 0) return column;
  const choices = scope.tables
    .filter((table) => table.columns.filter((candidate) => candidate.name === name).length === 1)
    .map((table) => `${table.name}.${name}`);
  const hint = choices.length > 0 ? `Write ${choices.join(' or ')}.` : 'Give the columns different names.';
  throw new Fault(SqlState.ambiguousColumn, `column reference "${name}" is ambiguous`, location, hint);
}

export function findTable(reference: ColumnRef, scope: Scope): ScopeTable {
  const name = strings(reference.fields).at(-2);
  const [table, other] = tablesNamedBy(reference, scope);
  if (table && !other) return table;
  if (other) {
    const message = `table reference "${name}" is ambiguous`;
    throw new Fault(SqlState.ambiguousTable, message, reference.location, 'Give each table its own alias.');
  }
  throw new Fault(
    SqlState.unknownTable,
    `missing FROM-clause entry for table "${name}"`,
    reference.location,
    `The tables here are ${scope.tables.map((table) => table.name).join(', ')}.`,
  );
}
