import type { ColumnRef, RangeVar } from '@pgsql/types';
import { fieldsIn, findNode, locationOf } from '../parse/tree.js';
import type { Column } from '../../schema/schema.js';
import { ident, tableName } from '../../sql-text/quote.js';
import { hasOrder } from '../access/chosen/choice.js';
import { groupingExpressions, ungroupedIn } from './group-by.js';
import type { Choice } from './plan.js';
import { after, type Edit, Text, type Span } from '../../sql-text/splice.js';
import { nameIn, type Read, type TableUse } from './uses.js';

/** A subquery has no schema, no row type and no primary key. These edits mend the references that count on one. */

/** The name that a table's stand-in goes by, as SQL: the table's own, unless only its schema told it from another. */
export function aliasOf({ relation, select, reads }: TableUse, { query, uses }: Choice): string {
  const name = relation.alias?.aliasname ?? relation.relname ?? '';
  const isNamesake = (other: RangeVar): boolean =>
    other !== relation && (other.alias?.aliasname ?? other.relname) === name;
  const isAmbiguous = reads.some(({ reference }) => (reference?.fields?.length ?? 0) > 2)
    ? findNode(query, (node) => isNamesake(Object.values(node)[0] as RangeVar))
    : uses.some((use) => use.select === select && isNamesake(use.relation));
  return ident(isAmbiguous && !relation.alias ? `starchase_${relation.location}` : name);
}

const spanOf = ({ location, fields = [] }: ColumnRef, text: Text, less = 0): Span =>
  text.name(location, fields.length - less);

/** The cast alone would turn the NULL of an outer join into a row of NULLs. */
const wholeRow = ({ table }: TableUse, alias: string): string =>
  `CASE WHEN ${alias}.* IS NOT DISTINCT FROM NULL THEN NULL ELSE CAST(${alias}.* AS ${tableName(table)}) END`;

/**
 * public.t.c  →  t.c
 * f(t)        →  f(CAST(t.* AS public.t))
 */
export function mendReferences(use: TableUse, alias: string, text: Text): Edit[] {
  return use.reads.flatMap(({ kind, reference }): Edit[] => {
    if (!reference?.fields) return [];
    if (kind === 'row') return [{ ...spanOf(reference, text), sql: wholeRow(use, alias) }];
    if (reference.fields.length > 1) return [{ ...spanOf(reference, text, 1), sql: alias }];
    return kind === 'other' ? [{ ...spanOf(reference, text), sql: alias }] : [];
  });
}

/**
 * SELECT id, name FROM t GROUP BY id  →  SELECT id, name FROM t GROUP BY id, t.name
 *
 * Postgres allows the first for a primary key. In a repair the declared key is as good.
 */
export function groupByDependents(use: TableUse, alias: string, text: Text, choice: Choice): Edit[] {
  const { table, select, reads } = use;
  const keys = groupingExpressions(select, choice.references);
  const grouping = keys.flatMap((expression) => {
    const read = reads.find(
      ({ kind, reference }) => kind === 'column' && fieldsIn(expression.value, 'ColumnRef') === reference,
    );
    return read?.columns.map((column) => ({ ...expression, column })) ?? [];
  });
  const always = grouping.filter(({ isOptional }) => !isOptional);
  const isGrouped = (name: string): boolean => always.some(({ column }) => column.name === name);
  const [first] = always;
  const declared = table.key?.map(({ name, added }) =>
    added?.kind === 'nullable' ? added.column.name : name,
  );
  if (!first || ![table.primaryKey, declared].some((key) => key?.every(isGrouped))) return [];

  const isDependent = (column: Column): boolean => !grouping.some((grouped) => grouped.column === column);
  const above = ungroupedIn(select, keys, choice.classifier);
  const ungrouped = reads.filter(({ reference }) => reference && above.has(reference));
  const cell = (column: Column): string => `${alias}.${ident(nameIn(use, column))}`;
  // A type without an order, such as json, is grouped as text, and read back from that.
  const lacksOrder = (column: Column): boolean => !hasOrder(column) && isDependent(column);
  const value = (column: Column): string =>
    lacksOrder(column) ? `CAST(${cell(column)}::text AS ${column.type.sql})` : cell(column);
  const added = ungrouped.flatMap(({ kind, columns }) =>
    kind === 'row'
      ? wholeRow(use, alias)
      : columns.filter(isDependent).map((column) => cell(column) + (lacksOrder(column) ? '::text' : '')),
  );
  const respelled = ungrouped.flatMap((read) =>
    read.reference && read.columns.some(lacksOrder) && isOwn(read, use)
      ? [{ ...spanOf(read.reference, text), sql: read.columns.map(value).join(', ') }]
      : [],
  );
  const { written } = first;
  const place = 'ColumnRef' in written ? spanOf(written.ColumnRef, text) : text.name(locationOf(written), 1);
  return added.length > 0 ? [...respelled, after(place, `, ${[...new Set(added)].join(', ')}`)] : [];
}

export function groupsByKey(choice: Choice): boolean {
  const text = new Text(choice.sql);
  return choice.replaced.some(({ use }) => groupByDependents(use, '', text, choice).length > 0);
}

/** Whether a reference stands for columns of this table alone. A bare `*` may take in others. */
function isOwn({ kind, reference }: Read, { select }: TableUse): boolean {
  const [item, other] = select.fromClause ?? [];
  if (kind !== 'star') return kind === 'column';
  return reference?.fields?.length !== 1 || (!other && !!item && 'RangeVar' in item);
}
