import { print } from '../../parse/print.js';
import { columnsInRule, NO_RULES, type KeyColumn, type Rules } from '../../rules.js';
import type { Column, Table } from '../../schema.js';
import { ident, literal } from '../../sql/quote.js';
import { as, nested, select } from '../../sql/layout.js';
import { and, when } from '../../sql/logic.js';

/**
 * The rules that look at one row at a time: `clean`, `unknown`, and what `null_keys`, `where` and `period` add
 * to the key. Postgres merges this subquery into the scan, so an index on a cleaned key still serves.
 *
 *   member  →  (SELECT CAST(lower(email) AS text) AS email, plan FROM member)
 *
 * `raw` is a FROM item of raw rows. The result is one too, without an alias: `columns`, and the effective key.
 */
export function cleaned(table: Table, raw: string, columns: readonly Column[]): string {
  const { key = [], rules = NO_RULES } = table;
  const added = key.filter((column) => column.added);
  const wanted = [...columns, ...(table.declaredKey ?? []), ...columnsInRule(table, rules.where)];
  if (rules.period) wanted.push(rules.period.from, rules.period.to);
  const own = table.columns.filter((column) => wanted.includes(column));
  const values = own.map((column) => ({ name: ident(column.name), sql: cleanValue(column, rules) }));
  const isChanged = values.some(({ name, sql }) => name !== sql);
  const rows = isChanged ? nested(select({ columns: values.map(as), from: [raw] })) : raw;
  if (added.length === 0) return rows;
  return nested(
    select({
      columns: [
        ...own.map(({ name }) => ident(name)),
        ...added.map((column) => `${keyValue(column, rules)} AS ${ident(column.name)}`),
      ],
      from: [isChanged ? `${rows} AS cleaned` : rows],
    }),
  );
}

/** A column after `clean` and `unknown`, as an expression over the raw row. */
export function cleanValue(column: Column, { clean, unknown }: Rules): string {
  const [expression, placeholders] = [clean.get(column), unknown.get(column)];
  const value = expression ? asColumn(column, print(expression)) : ident(column.name);
  if (!placeholders) return value;
  const isUnknown = isOneOf(column, value, placeholders);
  // CASE would lose a domain, and a cast back to it might reject the NULL.
  if (column.type.isDomain) return `(SELECT ${value} WHERE NOT ${isUnknown})`;
  const known = `CASE WHEN ${isUnknown} THEN NULL ELSE ${value} END`;
  return column.type.sql.includes('(') ? asColumn(column, known) : known;
}

export const asColumn = ({ type, collation }: Column, value: string): string =>
  collation ? `(CAST(${value} AS ${type.sql}) COLLATE ${collation})` : `CAST(${value} AS ${type.sql})`;

/** Compares as GROUP BY does, and by their text the values that have no equality, such as json. */
export function isOneOf({ type }: Column, value: string, values: readonly string[]): string {
  const compared = type.sortable ? value : `CAST(${value} AS text)`;
  if (type.equals === '=') return `(${compared} IN (${values.map(literal).join(', ')}))`;
  return `(${values.map((each) => `${compared} ${type.equals} ${literal(each)}`).join(' OR ')})`;
}

/** A column that the rules add to the key, as an expression over the cleaned row. */
export function keyValue({ name, added }: KeyColumn, { where, period }: Rules): string {
  if (!added) return ident(name);
  if (added.kind === 'nullable') return `ARRAY[${ident(added.column.name)}]`;
  const [from, to] = period ? [ident(period.from.name), ident(period.to.name)] : [];
  if (added.kind === 'stretch') return `ARRAY[${from}]`;
  const lasts = period ? `(${from} ${period.inclusive ? '<=' : '<'} ${to}) IS NOT FALSE` : 'true';
  return when(and(where ? print(where) : 'true', lasts), 'true');
}
