import type { Node } from '@pgsql/types';
import { Names } from './names.js';
import { columnRef } from './parse/build.js';
import { strings, transform, walk } from './parse/tree.js';
import type { Column, SqlType, Table } from './schema.js';
import { ident, tableName } from './sql.js';

/**
 * What a user knows of a table's duplicates, with every name resolved. The rules prepare its rows in this order,
 * and repairs are taken of the prepared rows. An expression names the table's columns without a qualifier.
 */
export interface Rules {
  readonly clean: ReadonlyMap<Column, Node>;
  /** The values that stand for NULL, as text. */
  readonly unknown: ReadonlyMap<Column, readonly string[]>;
  readonly nullKeysEqual: boolean;
  readonly where: Node | undefined;
  readonly period: Period | undefined;
  readonly prefer: readonly SortKey[];
  readonly fill: boolean;
  readonly majority: boolean;
  readonly ignore: readonly Column[];
  /** Each comes after those that determine a column of its key. */
  readonly dependencies: readonly Dependency[];
  /** An expression may mean something else in another session, or once a user's function is replaced. */
  readonly mayVary: boolean;
}

export interface Period {
  readonly from: Column;
  readonly to: Column;
  readonly inclusive: boolean;
}

export interface SortKey {
  readonly value: Node;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A dimension inside a wide table. */
export interface Dependency {
  readonly key: readonly Column[];
  readonly columns: readonly Column[];
}

export const NO_RULES: Rules = {
  ...{ clean: new Map(), unknown: new Map(), nullKeysEqual: false, where: undefined, period: undefined },
  ...{ prefer: [], fill: false, majority: false, ignore: [], dependencies: [], mayVary: false },
};

/** A column of the prepared rows by which repairs group them: one of the table's own, or one that a rule adds. */
export interface KeyColumn extends Column {
  readonly added?:
    | /** For `null_keys: equal`: a key column in an array, since arrays take NULLs for equal. */
      { readonly kind: 'nullable'; readonly column: Column }
      /** True where the key holds, by `where` and `period`. Elsewhere it is NULL, so the row stands alone. */
    | { readonly kind: 'holds' }
    /** The start of a stretch of the key's history, in an array since it may be open. */
    | { readonly kind: 'stretch' };
}

/** The table under these rules. Its key becomes the effective one. */
export function withRules(table: Table, rules: Rules): Table {
  const { declaredKey, columns, unique } = table;
  const isCleaned = (name: string): boolean => [...rules.clean.keys()].some((column) => column.name === name);
  return {
    ...table,
    rules,
    key: declaredKey && effectiveKey(declaredKey, rules, new Names(columns.map(({ name }) => name))),
    // Different values may be one value once they are cleaned.
    unique: unique.filter((names) => !names.some(isCleaned)),
  };
}

function effectiveKey(
  key: readonly Column[],
  { nullKeysEqual, where, period }: Rules,
  names: Names,
): KeyColumn[] {
  const inArray = (column: Column, name: string, added: KeyColumn['added']): KeyColumn => {
    const { sql, base } = column.type;
    const type = {
      ...column.type,
      sql: `${sql}[]`,
      base: `_${base}`,
      isArray: true,
      isDomain: false,
      equals: '=',
    };
    return { ...column, name, type, notNull: true, added };
  };
  const own = key.map((column) =>
    nullKeysEqual && !column.notNull
      ? inArray(column, names.fresh(column.name, '_or_null'), { kind: 'nullable', column })
      : column,
  );
  const holds: KeyColumn = { ...plainColumn(names.fresh('key_holds'), 'bool'), added: { kind: 'holds' } };
  return [
    ...own,
    ...((where ?? period) ? [holds] : []),
    ...(period ? [inArray(period.from, names.fresh('stretch'), { kind: 'stretch' })] : []),
  ];
}

export function plainColumn(name: string, base: 'bool' | 'int8'): Column {
  const sql = base === 'bool' ? 'boolean' : 'bigint';
  const type: SqlType = {
    sql,
    base,
    isArray: false,
    isDomain: false,
    sortable: true,
    equals: '=',
    visible: true,
  };
  return { name, type, notNull: false, collation: undefined, nondeterministic: false };
}

/** The columns that the prepared rows have beside the table's own. */
export const addedColumns = ({ key = [] }: Table): KeyColumn[] => key.filter(({ added }) => added);

/** A FROM item with the columns of the prepared rows, for a query that is typed and never run. */
export function likePreparedRows(table: Table): string {
  const numbers = (table.numberings ?? []).map(({ column }) => column);
  const added = [...addedColumns(table), ...numbers].map(
    ({ name, type }) => `NULL::${type.sql} AS ${ident(name)}`,
  );
  return added.length > 0 ? `(SELECT *, ${added.join(', ')} FROM ${tableName(table)})` : tableName(table);
}

/** The effective key without a period's stretch. The rules compare only rows that agree on it. */
export const entityKey = ({ key = [] }: Pick<Table, 'key'>): KeyColumn[] =>
  key.filter(({ added }) => added?.kind !== 'stretch');

/** Whether the rules drop some of a key's rows or values, or cut its rows into pieces. */
export const comparesRows = ({ rules }: Table): boolean =>
  !!rules && (rules.prefer.length > 0 || rules.majority || rules.period !== undefined);

/** Whether the table has a declared key or rules, so that an aggregate over it is rewritten. */
export const isDeclared = ({ key, rules }: Table): boolean => key !== undefined || rules !== undefined;

/** The columns that the expressions of rules read. */
export function columnsInRule({ columns }: Pick<Table, 'columns'>, expressions: unknown): Column[] {
  const names = new Set<string | undefined>();
  walk(expressions, (node) => void ('ColumnRef' in node && names.add(strings(node.ColumnRef.fields)[0])));
  return columns.filter(({ name }) => names.has(name));
}

/** A rule's expression, on the row of one FROM item. */
export const qualified = (expression: Node, alias: string): Node =>
  transform(expression, (node) =>
    'ColumnRef' in node ? columnRef(alias, strings(node.ColumnRef.fields).join()) : undefined,
  );

const dimensions = new WeakMap<Dependency, Table>();

/** A dependency as a table of its own, whose rows are the wide table's. All roles get the same object. */
export function dimensionOf(wide: Table, dependency: Dependency): Table {
  const { key, columns } = dependency;
  const dimension = dimensions.get(dependency) ?? {
    ...wide,
    ...{ columns: [...key, ...columns], key, declaredKey: key, unique: [], primaryKey: undefined },
    rules: { ...NO_RULES, majority: wide.rules?.majority ?? false },
    repairs: 'cells',
    // On Citus it is chased once, and sent to every worker.
    citus: wide.citus && { distributedBy: undefined },
    within: wide,
  };
  dimensions.set(dependency, dimension);
  return dimension;
}
