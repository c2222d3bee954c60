import type { Alias, ColumnRef, JoinExpr, Node } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault, refusal } from '../faults.js';
import { isWildcard, strings } from '../parse/tree.js';

/** SQL's rules for names. They need only the columns' names, so they serve the binder and an `Outline` alike. */

export interface NamedColumn {
  readonly name: string;
  /** Left out of `*`. */
  readonly hidden?: boolean;
  /** It may not exist, so a column of its name further out may be the one that is meant. */
  readonly isGuess?: boolean;
}

/** The names that an expression can see. */
export interface Scope<Column extends NamedColumn = ScopeColumn> {
  readonly tables: readonly ScopeTable<Column>[];
  /** Those that need no qualifier, in the order of `*`. */
  readonly columns: readonly Column[];
  readonly outer?: Scope<Column> | undefined;
}

export interface ScopeTable<Column extends NamedColumn = ScopeColumn> {
  readonly name: string;
  readonly schema?: string | undefined;
  /** What stands in FROM, in a query that is not bound. */
  readonly item?: Node | undefined;
  /** The type of its whole rows, as SQL, if it is a table or a view. */
  readonly rowType?: string | undefined;
  /** NULL just where an outer join has found no row. Left out where that is not known. */
  readonly witness?: (() => Node) | undefined;
  readonly columns: readonly Column[];
}

export interface ScopeColumn extends NamedColumn {
  /** Bound on demand: a view's column that nobody reads is no reason to refuse. */
  readonly value: () => Node;
}

export const SYSTEM_COLUMNS = ['ctid', 'tableoid', 'xmin', 'xmax', 'cmin', 'cmax'];

export const EMPTY_SCOPE: Scope<never> = { tables: [], columns: [] };

/** The scope, and those around it from the inside out. */
export const levelsOf = <C extends NamedColumn>(scope: Scope<C> | undefined): Scope<C>[] =>
  scope ? [scope, ...levelsOf(scope.outer)] : [];

/** The columns that `*` stands for. */
export const listedColumns = <C extends NamedColumn>({ columns }: Pick<Scope<C>, 'columns'>): C[] =>
  columns.filter(({ hidden }) => !hidden);

export function once<T>(compute: () => T): () => T {
  let memory: { value: T } | undefined;
  return () => (memory ??= { value: compute() }).value;
}

/** A column without a name stands for any number of unknown ones, such as those of a function in FROM. */
export const isComplete = (columns: readonly NamedColumn[]): boolean =>
  columns.every(({ name }) => name !== '');

/** The columns under the names that an alias gives to the first of them. */
export function renamed<C extends NamedColumn>(
  columns: readonly C[],
  names: readonly Node[] = [],
): readonly C[] {
  const given = strings(names);
  const unknown = columns.find(({ name }) => name === '');
  if (unknown && given.length > 0) return [...given.map((name) => ({ ...unknown, name })), unknown];
  return columns.map((column, index) => ({ ...column, name: given[index] ?? column.name }));
}

/** The scope of one item in FROM. */
export function scopeOf<C extends NamedColumn = ScopeColumn>(
  table: ScopeTable<C>,
  alias: Alias | undefined,
): Scope<C> {
  if (!alias) return { tables: [table], columns: table.columns };
  const columns = renamed(table.columns, alias.colnames);
  return { tables: [{ ...table, name: alias.aliasname ?? '', schema: undefined, columns }], columns };
}

export function merged<C extends NamedColumn = ScopeColumn>(left: Scope<C>, right: Scope<C>): Scope<C> {
  return { tables: [...left.tables, ...right.tables], columns: [...left.columns, ...right.columns] };
}

/** The columns that USING names, or that both sides of a NATURAL join have. */
export function sharedNames(join: JoinExpr, left: Scope<NamedColumn>, right: Scope<NamedColumn>): string[] {
  if (!join.isNatural) return strings(join.usingClause);
  const names = listedColumns(right).map(({ name }) => name);
  return listedColumns(left).flatMap(({ name }) => (names.includes(name) ? name : []));
}

/** The scope of a join: its shared columns come first and once, and an alias hides the tables inside. */
export function scopeOfJoin<C extends NamedColumn>(
  join: JoinExpr,
  sides: Scope<C>,
  shared: readonly C[],
): Scope<C> {
  const { alias, join_using_alias } = join;
  const names = new Set(shared.map((column) => column.name));
  const columns = [...shared, ...sides.columns.filter((column) => !names.has(column.name))];
  if (alias) return scopeOf({ name: '', item: { JoinExpr: join }, columns }, alias);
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

/** What a column reference means. */
export interface Meaning<C extends NamedColumn> {
  /** A `row` is `t`, `t.*` or `*`. Postgres reads `t.f` as the `call` f(t), if t has no such column. */
  readonly kind: 'column' | 'row' | 'call' | 'unknown';
  /** The tables that it names. For a column without a qualifier, all those of the FROM that has it. */
  readonly tables: readonly ScopeTable<C>[];
  /** The columns that it reads. A `column` with several is ambiguous. */
  readonly columns: readonly C[];
}

/** A name alone is a column at any level before it is a table. Among levels, the innermost comes first. */
export function meaningOf<C extends NamedColumn>(reference: ColumnRef, scope: Scope<C>): Meaning<C> {
  const [name = '', table, schema] = strings(reference.fields).toReversed();
  const isRow = isWildcard({ ColumnRef: reference });
  if (table === undefined) {
    if (isRow) return { kind: 'row', tables: scope.tables, columns: listedColumns(scope) };
    return columnNamed(name, scope) ?? rowNamed(name, undefined, scope);
  }
  const row = rowNamed(table, schema, scope);
  if (isRow || row.kind === 'unknown') return row;
  const columns = row.tables.flatMap(({ columns }) => columns.filter((column) => column.name === name));
  return columns.length > 0 ? { ...row, kind: 'column', columns } : { ...row, kind: 'call' };
}

function columnNamed<C extends NamedColumn>(
  name: string,
  scope: Scope<C> | undefined,
): Meaning<C> | undefined {
  if (!scope) return undefined;
  const columns = scope.columns.filter((column) => column.name === name);
  const outer = columns.every(({ isGuess }) => isGuess) ? columnNamed(name, scope.outer) : undefined;
  if (columns.length === 0) return outer;
  const tables = scope.tables.concat(outer?.tables ?? []);
  return { kind: 'column', tables, columns: columns.concat(outer?.columns ?? []) };
}

function rowNamed<C extends NamedColumn>(
  name: string,
  schema: string | undefined,
  scope: Scope<C>,
): Meaning<C> {
  const isInSchema = ({ schema: own }: ScopeTable<C>): boolean =>
    schema === undefined || own === schema || (schema === 'pg_temp' && !!own?.startsWith('pg_temp_'));
  const tables = scope.tables.filter((table) => table.name === name && isInSchema(table));
  if (tables.length === 0 && scope.outer) return rowNamed(name, schema, scope.outer);
  return { kind: tables.length > 0 ? 'row' : 'unknown', tables, columns: tables.flatMap(listedColumns) };
}

/** The same for a query that is being bound, where a qualifier must name just one table. */
export function requireMeaning(reference: ColumnRef, scope: Scope): Meaning<ScopeColumn> {
  const meaning = meaningOf(reference, scope);
  const name = strings(reference.fields).at(-2);
  if (name === undefined || meaning.tables.length === 1) return meaning;
  if (meaning.tables.length > 1) {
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

export function resolveColumn(reference: ColumnRef, scope: Scope): Node {
  const { fields, location } = reference;
  const meaning = requireMeaning(reference, scope);
  const written = strings(fields).join('.');
  if (meaning.kind === 'row')
    throw refusal(`the whole-row reference ${written}`, location, 'Name the columns.');
  const name = strings(fields).at(-1) ?? '';
  if (meaning.kind === 'column') return onlyNamed(name, meaning, location).value();
  if (SYSTEM_COLUMNS.includes(name)) throw refusal(`the system column ${written}`, location);
  throw unknownColumn(written, location, meaning.kind === 'call' ? meaning : scope);
}

function unknownColumn(name: string, location: number | undefined, scope: Scope): Fault {
  const names = [...new Set(listedColumns(scope).map((column) => column.name))];
  const hint = `The columns here are ${names.slice(0, 30).join(', ')}${names.length > 30 ? ', …' : '.'}`;
  return new Fault(SqlState.unknownColumn, `column "${name}" does not exist`, location, hint);
}

/** The one column of this name, at this very level. */
export function onlyNamed(name: string, scope: Scope, location: number | undefined): ScopeColumn {
  const [column, other] = scope.columns.filter((candidate) => candidate.name === name);
  if (!column) throw unknownColumn(name, location, scope);
  if (!other) return column;
  const choices = scope.tables
    .filter((table) => table.columns.filter((candidate) => candidate.name === name).length === 1)
    .map((table) => `${table.name}.${name}`);
  const hint = choices.length > 0 ? `Write ${choices.join(' or ')}.` : 'Give the columns different names.';
  throw new Fault(SqlState.ambiguousColumn, `column reference "${name}" is ambiguous`, location, hint);
}
