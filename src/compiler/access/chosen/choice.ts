import type { Column, Table } from '../../../schema/schema.js';
import { cast, col, ONE, ordered, over, sql, type Sql } from '../../sql/expressions.js';
import { hasValue } from '../../sql/logic.js';
import type { FromItem } from '../../sql/from.js';
import { as, select, type Query } from '../../sql/queries.js';
import { openedBoxes } from '../candidates.js';

/** The rule of the chosen repair: of a key's candidates the one in the most rows, and of those the least. */

/** Prepared rows, each with a key. */
export interface Candidates {
  readonly alias: string;
  readonly from: readonly FromItem[];
  readonly where: readonly Sql[];
}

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

/** One row for each key, with the columns in `read`. Postgres applies a condition on the key before it groups. */
export function chooseAmong(
  table: Table,
  { alias, from, where }: Candidates,
  read: readonly Column[],
): Query {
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
