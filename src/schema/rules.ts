import { Names } from '../sql-text/identifiers.js';
import { ident, tableName } from '../sql-text/quote.js';
import {
  keyedRelative,
  needsChase,
  type Column,
  type Dependency,
  type KeyColumn,
  type Rules,
  type Schema,
  type SqlType,
  type Table,
} from './schema.js';

export const NO_RULES: Rules = {
  ...{ clean: new Map(), unknown: new Map(), nullKeysEqual: false, where: undefined, period: undefined },
  ...{ prefer: [], fill: false, majority: false, ignore: [], dependencies: [], mayVary: false },
};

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

/** Whether the chosen repair of a table can be anything but its rows. */
export function differsFromRaw(table: Table): boolean {
  const { clean, unknown, dependencies } = table.rules ?? NO_RULES;
  return needsChase(table) || clean.size + unknown.size + dependencies.length > 0;
}

/** The table as its chosen rows are: no rule is left to apply, and its key holds. */
export function asRepaired(table: Table): Table {
  const { key, unique, rules } = table;
  return {
    ...table,
    unique: key ? [...unique, key.map(({ name }) => name)] : unique,
    rules: rules && { ...rules, clean: new Map(), unknown: new Map(), dependencies: [] },
  };
}

export const holdsDeclaredRows = (table: Table, schema: Schema): boolean =>
  isDeclared(table) || keyedRelative(table, schema) !== undefined;
