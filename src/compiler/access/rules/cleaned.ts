import { required } from '../../../errors.js';
import { NO_RULES } from '../../../schema/rules.js';
import type { Column, KeyColumn, Rules, Table } from '../../../schema/schema.js';
import { columnsInRule, isOneOf } from '../../rules/expressions.js';
import { cast, col, collated, infix, NULL, sql, type Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { and, not, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select } from '../../sql/queries.js';

/**
 * The rules that look at one row at a time: `clean`, `unknown`, and what `null_keys`, `where` and `period` add
 * to the key. Postgres merges this subquery into the scan, so an index on a cleaned key still serves.
 *
 *   member  →  (SELECT CAST(lower(email) AS text) AS email, plan FROM member)
 *
 * `raw` is a relation of raw rows. The result is one too, of `columns` and the effective key.
 */
export function cleaned(table: Table, raw: Sql, columns: readonly Column[]): Sql {
  const { key = [], rules = NO_RULES } = table;
  const added = key.filter((column) => column.added);
  const wanted = [...columns, ...(table.declaredKey ?? []), ...columnsInRule(table, rules.where)];
  if (rules.period) wanted.push(rules.period.from, rules.period.to);
  const own = table.columns.filter((column) => wanted.includes(column));
  const values = own.map((column) => as(cleanValue(column, rules), column.name));
  const isChanged = own.some((column) => rules.clean.has(column) || rules.unknown.has(column));
  const rows = isChanged ? select({ columns: values, from: [raw] }) : raw;
  if (added.length === 0) return rows;
  return select({
    columns: [...namesOf(own), ...added.map((column) => as(keyValue(column, rules), column.name))],
    from: [isChanged ? aliased(rows, 'cleaned') : rows],
  });
}

/** A column after `clean` and `unknown`, as an expression over the raw row. */
export function cleanValue(column: Column, { clean, unknown }: Rules): Sql {
  const [expression, placeholders] = [clean.get(column), unknown.get(column)];
  const value = expression ? asColumn(column, toSql(expression)) : col(column.name);
  if (!placeholders) return value;
  const isUnknown = toSql(isOneOf(column, embedded(value), placeholders));
  // CASE would lose a domain, and a cast back to it might reject the NULL.
  if (column.type.isDomain) return select({ columns: [value], where: [not(isUnknown)] });
  const known = when(isUnknown, NULL, value);
  return column.type.sql.includes('(') ? asColumn(column, known) : known;
}

export const asColumn = ({ type, collation }: Column, value: Sql): Sql =>
  collated(cast(value, type.sql), collation);

/** A column that the rules add to the key, as an expression over the cleaned row. */
export function keyValue({ name, added }: KeyColumn, { where, period }: Rules): Sql {
  if (!added) return col(name);
  if (added.kind === 'nullable') return sql`ARRAY[${col(added.column.name)}]`;
  if (added.kind === 'stretch') return sql`ARRAY[${col(required(period).from.name)}]`;
  const lasts = period && infix(col(period.from.name), period.inclusive ? '<=' : '<', col(period.to.name));
  return when(and(where ? toSql(where) : TRUE, lasts ? sql`${lasts} IS NOT FALSE` : TRUE), TRUE);
}
