import { nested, select } from '../../sql/layout.js';
import type { Column, Table } from '../../schema.js';
import { ident } from '../../sql/quote.js';

/** The rule of the chosen repair: of a key's candidates the one in the most rows, and of those the least. */

/** Prepared rows, each with a key. */
export interface Candidates {
  readonly alias: string;
  readonly from: readonly string[];
  readonly where: readonly string[];
}

const ONE_SPELLING =
  /^(bool|int[248]|oid|text|varchar|name|char|date|time(stamp)?(tz)?|uuid|bytea|money|inet|cidr|macaddr8?|(var)?bit)$/;

/** Whether equal values can differ, as 1.0 and 1.00 do. Which of them Postgres hands on depends on its plan. */
export function mayBeRespelled({ type, nondeterministic }: Column): boolean {
  const isPadded = /^(numeric|bpchar)$/.test(type.base) && type.sql.includes('(');
  return nondeterministic || !(isPadded || type.isEnum || ONE_SPELLING.test(type.base));
}

/** Orders equal values. A cast to text would trim a `char`, and an interval's text depends on the session. */
export function spellingOf({ type }: Column, value: string): string {
  return type.base === 'interval'
    ? `pg_catalog.interval_send(${value})`
    : `pg_catalog.concat(${value}) COLLATE "C"`;
}

export const hasOrder = ({ type }: Column): boolean => type.sortable || !!type.hasOrderedParts;

/** A type without an order, such as json, is compared by its text. */
const comparable = (column: Column, value: string): string =>
  hasOrder(column) ? value : `${value}::text COLLATE "C"`;

/** What makes two values one candidate. A month and 30 days are equal, but two, since they add up differently. */
const counted = (column: Column, value: string): string =>
  /^_?interval$/.test(column.type.base) ? spellingOf(column, value) : comparable(column, value);

/** One row for each key, with the columns in `read`. Postgres applies a condition on the key before it groups. */
export function chooseAmong(
  table: Table,
  { alias, from, where }: Candidates,
  read: readonly Column[],
): string {
  const { key = [], declaredKey = [], columns, repairs } = table;
  const cell = ({ name }: Column): string => `${alias}.${ident(name)}`;
  const groups = [...new Set([...declaredKey, ...key])].map(cell);
  const isSettled = (column: Column): boolean => declaredKey.includes(column) && !mayBeRespelled(column);
  if (repairs === 'cells') {
    const chosen = (column: Column): string =>
      isSettled(column) ? cell(column) : `${chosenCell(column, cell(column))} AS ${ident(column.name)}`;
    return select({ columns: read.map(chosen), from, where, groupBy: groups });
  }
  const others = columns.filter((column) => !declaredKey.includes(column));
  const copies = [...groups, ...others.map((column) => counted(column, cell(column)))];
  const spelled = columns.filter((column) => mayBeRespelled(column) && hasOrder(column));
  const ranking = [
    `count(*) OVER (PARTITION BY ${copies.join(', ')}) DESC`,
    ...others.map((column) => comparable(column, cell(column))),
    ...spelled.map((column) => spellingOf(column, cell(column))),
  ];
  const orderBy = [...groups, ...(read.every(isSettled) ? [] : ranking)];
  return select({ distinct: groups, columns: read.map(cell), from, where, orderBy });
}

/** An aggregate over a key's rows, with the column's own type, modifier and collation. */
function chosenCell(column: Column, value: string): string {
  const { type, collation } = column;
  if (!mayBeRespelled(column)) {
    // Of several that tie, mode() gives the first in its order.
    const mode = `mode() WITHIN GROUP (ORDER BY ${value})`;
    return type.sql.includes('(') ? `CAST(${mode} AS ${type.sql})` : mode;
  }
  // In a record, an array or a composite value goes through array_agg and unnest in one piece.
  const definition = `value ${type.sql}${collation ? ` COLLATE ${collation}` : ''}`;
  return nested(
    select({
      columns: ['value'],
      from: [`unnest(array_agg(ROW(${value}))) AS candidate (${definition})`],
      where: ['value IS DISTINCT FROM NULL'],
      orderBy: [
        `count(*) OVER (PARTITION BY ${counted(column, 'value')}) DESC`,
        comparable(column, 'value'),
        ...(hasOrder(column) ? [spellingOf(column, 'value')] : []),
      ],
      tail: ['LIMIT 1'],
    }),
  );
}
