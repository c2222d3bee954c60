import type { Column, Table } from '../../../schema/schema.js';
import { cast, col, ONE, ordered, over, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased } from '../../sql/from.js';
import { hasValue, TRUE } from '../../sql/logic.js';
import { as, select, type Query } from '../../sql/queries.js';
import { openedBoxes } from '../candidates.js';
import { TableRows, type Rows } from '../table-rows.js';

/** The rule of the chosen repair: of a key's candidates the one in the most rows, and of those the least. */

const ONE_SPELLING =
  /^(bool|int[248]|oid|text|varchar|name|char|date|time(stamp)?(tz)?|uuid|bytea|money|inet|cidr|macaddr8?|(var)?bit)$/;

/** Whether equal values can differ, as 1.0 and 1.00 do. Which of them Postgres hands on depends on its plan. */
export function mayBeRespelled({ type, nondeterministic }: Column): boolean {
  const isPadded = /^(numeric|bpchar)$/.test(type.base) && type.sql.includes('(');
  return nondeterministic || !(isPadded || type.isEnum || ONE_SPELLING.test(type.base));
}

/** Orders equal values. A cast to text would trim a `char`, and an interval's text depends on the session. */
export function spellingOf({ type }: Column, value: Sql): Sql {
  return type.base === 'interval'
    ? sql`pg_catalog.interval_send(${value})`
    : sql`pg_catalog.concat(${value}) COLLATE "C"`;
}

export const hasOrder = ({ type }: Column): boolean => type.sortable || !!type.hasOrderedParts;

/** A type without an order, such as json, is compared by its text. */
const comparable = (column: Column, value: Sql): Sql =>
  hasOrder(column) ? value : sql`${value}::text COLLATE "C"`;

/** What makes two values one candidate. A month and 30 days are equal, but two, since they add up differently. */
const counted = (column: Column, value: Sql): Sql =>
  /^_?interval$/.test(column.type.base) ? spellingOf(column, value) : comparable(column, value);

const commonestFirst = (values: readonly Sql[]): Sql =>
  ordered(over(sql`count(*)`, { partitionBy: values }), true);

/** Those that are read and the declared key, in the table's order. */
export const withDeclaredKey = (table: Table, read: readonly Column[]): Column[] =>
  table.columns.filter((column) => read.includes(column) || table.declaredKey?.includes(column));

/** The chosen rows of the keys that pass `where`, which no row without a key may pass. */
export function choose(rows: TableRows, ...where: Sql[]): Query {
  const { table, alias, columns } = rows;
  const { rules, repairs } = table;
  // Whole rows are chosen by all their columns. Of cells, the choice takes the majority anyway.
  const voting =
    repairs === 'rows'
      ? rows.as(alias, table.columns)
      : rows.as(alias, columns, { ...table, rules: rules && { ...rules, majority: false } });
  return chooseAmong(rows, voting.prepared(voting.where(...where)));
}

/** The same, with these columns and with what the rules add to the key. */
export function chosenAmong({ table, alias, columns, entity }: TableRows, ...where: Sql[]): Query {
  const chosen = choose(new TableRows(table, alias, withDeclaredKey(table, columns)), ...where);
  const added = entity.flatMap(({ name, added }) => {
    if (!added) return [];
    return as(added.kind === 'nullable' ? sql`ARRAY[${col(added.column.name)}]` : TRUE, name);
  });
  return added.length > 0 ? select({ columns: [star(), ...added], from: [aliased(chosen, alias)] }) : chosen;
}

/** One row for each key of some prepared rows. Postgres applies a condition on the key before it groups. */
function chooseAmong({ table, alias, columns: read }: TableRows, { from, where }: Rows): Query {
  const { key = [], declaredKey = [], columns, repairs } = table;
  const cell = ({ name }: Column): Sql => col(alias, name);
  const groups = [...new Set([...declaredKey, ...key])].map(cell);
  const isSettled = (column: Column): boolean => declaredKey.includes(column) && !mayBeRespelled(column);
  if (repairs === 'cells') {
    const chosen = read.map((column) =>
      isSettled(column) ? cell(column) : as(chosenCell(column, cell(column)), column.name),
    );
    return select({ columns: chosen, from, where, groupBy: groups });
  }
  const others = columns.filter((column) => !declaredKey.includes(column));
  const spelled = columns.filter((column) => mayBeRespelled(column) && hasOrder(column));
  const ranking = [
    commonestFirst([...groups, ...others.map((column) => counted(column, cell(column)))]),
    ...others.map((column) => comparable(column, cell(column))),
    ...spelled.map((column) => spellingOf(column, cell(column))),
  ];
  const orderBy = [...groups, ...(read.every(isSettled) ? [] : ranking)];
  return select({ distinct: groups, columns: read.map(cell), from, where, orderBy });
}

/** An aggregate over a key's rows, with the column's own type, modifier and collation. */
function chosenCell(column: Column, cell: Sql): Sql {
  if (!mayBeRespelled(column)) {
    // Of several that tie, mode() gives the first in its order.
    const mode = sql`mode() WITHIN GROUP (ORDER BY ${cell})`;
    return column.type.sql.includes('(') ? cast(mode, column.type.sql) : mode;
  }
  const value = col('value');
  return select({
    columns: [value],
    // In a record, an array or a composite value goes through array_agg and unnest in one piece.
    from: [openedBoxes(column, sql`array_agg(ROW(${cell}))`, 'candidate')],
    where: [hasValue(value)],
    orderBy: [
      commonestFirst([counted(column, value)]),
      comparable(column, value),
      ...(hasOrder(column) ? [spellingOf(column, value)] : []),
    ],
    limit: ONE,
  });
}
