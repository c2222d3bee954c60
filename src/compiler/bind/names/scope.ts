import type { Alias, ColumnRef, Node } from '@pgsql/types';
import { SqlState } from '../../../errors.js';
import { Fault, refusal } from '../../faults.js';
import { strings } from '../../parse/tree.js';

/** The names that an expression can see. */
export interface Scope {
  readonly tables: readonly ScopeTable[];
  /** Those that need no qualifier, in the order of `*`. */
  readonly columns: readonly ScopeColumn[];
  readonly outer?: Scope | undefined;
}

export interface ScopeTable {
  readonly name: string;
  readonly schema?: string | undefined;
  /** NULL just where an outer join has found no row. Left out where that is not known. */
  readonly witness?: (() => Node) | undefined;
  readonly columns: readonly ScopeColumn[];
}

export interface ScopeColumn {
  readonly name: string;
  /** Bound on demand: a view's column that nobody reads is no reason to refuse. */
  readonly value: () => Node;
  /** Left out of `*`. */
  readonly hidden?: boolean;
}

export const EMPTY_SCOPE: Scope = { tables: [], columns: [] };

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
export function scopeOf(table: ScopeTable, alias: Alias | undefined): Scope {
  const seen = alias
    ? { name: alias.aliasname ?? '', witness: table.witness, columns: renamed(table.columns, alias.colnames) }
    : table;
  return { tables: [seen], columns: seen.columns };
}

export function merged(left: Scope, right: Scope): Scope {
  return { tables: [...left.tables, ...right.tables], columns: [...left.columns, ...right.columns] };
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

/** What count(name.*) counts. */
export function rowWitness(reference: ColumnRef, scope: Scope): Node | undefined {
  return findTable(reference, scope).witness?.();
}

export function findColumn(reference: ColumnRef, scope: Scope | undefined): ScopeColumn | undefined {
  if (!scope) return undefined;
  const parts = strings(reference.fields);
  const name = parts.at(-1) ?? '';
  if (parts.length > 1)
    return onlyNamed(findTable(reference, scope).columns, name, reference.location, scope);
  return onlyNamed(scope.columns, name, reference.location, scope) ?? findColumn(reference, scope.outer);
}

export function resolveColumn(reference: ColumnRef, scope: Scope): Node {
  const written = strings(reference.fields).join('.');
  const column = isWildcard({ ColumnRef: reference }) ? undefined : findColumn(reference, scope);
  if (column) return column.value();
  if (written.endsWith('*') || scope.tables.some((table) => table.name === written)) {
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

function findTable(reference: ColumnRef, scope: Scope): ScopeTable {
  const parts = strings(reference.fields);
  const [name, schema] = [parts.at(-2), parts.at(-3)];
  for (let level: Scope | undefined = scope; level; level = level.outer) {
    const [table, other] = level.tables.filter(
      (t) => t.name === name && (schema === undefined || t.schema === schema),
    );
    if (table && !other) return table;
    if (other) {
      const message = `table reference "${name}" is ambiguous`;
      throw new Fault(SqlState.ambiguousTable, message, reference.location, 'Give each table its own alias.');
    }
  }
  throw new Fault(
    SqlState.unknownTable,
    `missing FROM-clause entry for table "${name}"`,
    reference.location,
    `The tables here are ${scope.tables.map((table) => table.name).join(', ')}.`,
  );
}
