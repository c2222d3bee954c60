import type { SelectStmt } from '@pgsql/types';
import { columnsBehindChoice, strings, underlyingTables, walk } from '../compiler/index.js';
import { needsChase, type Mentions, type Schema, type Table } from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';
import { INDEXES, spelled } from './premises.js';

/**
 * A rewrite spells out types and collations, in its casts and its hashes. Once a column has others, saved SQL could
 * round a bound or miss a conflict. So it has a guard that fails then, or once a unique index that it trusts is gone.
 * That holds no OID, and outlives a dump.
 */

/** The type, modifier and collation of the row `a` of pg_attribute, as text that is the same under any search_path. */
export const SIGNATURE = `concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation))`;

/** A condition that is true or fails, for a rewrite of `query` that reads these tables. */
export function savedGuard(
  tables: readonly Table[],
  { query, mentions, schema }: { query: SelectStmt; mentions: Mentions; schema: Schema },
): string {
  const mayRead = namesIn(
    [query, ...underlyingTables(mentions, schema).tables.map(({ view }) => view?.query)],
    schema,
  );
  // A view resolves a regclass constant once, so its readers need no right to the table's schema.
  const rows = tables.flatMap((table) => {
    const behind = columnsBehindChoice(table);
    return table.columns.flatMap((column) =>
      column.signature && (behind.includes(column) || mayRead(column.name))
        ? `(${literal(spelled(table))}::regclass, ${literal(column.name)}, ${literal(column.signature)})`
        : [],
    );
  });
  return [...typeGuard(rows), ...indexGuard(tables, mayRead)].join(' AND ') || 'true';
}

function typeGuard(rows: readonly string[]): string[] {
  if (rows.length === 0) return [];
  return [
    `(SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ${[...new Set(rows)].join(',\n    ')}
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> ${SIGNATURE})`,
  ];
}

/** Any index on those columns, or on fewer, will do. A column that was renamed under a view cannot be checked. */
function indexGuard(tables: readonly Table[], mayRead: (name: string) => boolean): string[] {
  const guards = tables.flatMap((table) => {
    const matters = (name: string): boolean => mayRead(name) || !!table.key?.some((c) => c.name === name);
    return (needsChase(table) ? [] : table.unique.filter((names) => names.every(matters))).map((names) => {
      const columns = `ARRAY[${names.map(literal).join(', ')}]::name[]`;
      const fault = `${table.name} has lost its unique index on (${names.join(', ')}) since this SQL was saved; rewrite it`;
      return `(SELECT CAST(coalesce(min(
    ${literal(fault)}::text
  ), 'true') AS boolean)
  FROM pg_catalog.pg_class c WHERE c.oid = ${literal(spelled(table))}::regclass
  AND ${columns} <@ ARRAY(SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = c.oid)
  AND NOT EXISTS (SELECT FROM (${INDEXES}) found WHERE holds AND columns <@ ${columns}))`;
    });
  });
  return [...new Set(guards)];
}

/** Whether the queries may read a column of some name. Any other may change, and the SQL will go on running. */
function namesIn(queries: readonly unknown[], { stars }: Schema): (name: string) => boolean {
  const links = stars.flatMap(({ dimensions }) =>
    dimensions.flatMap(({ via, asOf }) => [...via, ...(asOf ? [asOf] : [])]),
  );
  const names = new Set(links.map(({ name }) => name));
  const relations = new Set<string | undefined>();
  const references: (string | undefined)[] = [];
  let readsUnnamed = false;
  walk(queries, (node) => {
    if ('String' in node) names.add(node.String.sval ?? '');
    if ('ColumnRef' in node) references.push(strings(node.ColumnRef.fields).at(-1));
    if ('RangeVar' in node) relations.add(node.RangeVar.relname);
    const alias = 'RangeVar' in node ? node.RangeVar.alias : 'JoinExpr' in node && node.JoinExpr.alias;
    if (alias) relations.add(alias.aliasname);
    readsUnnamed ||=
      'A_Star' in node || ('JoinExpr' in node && !!node.JoinExpr.isNatural) || (!!alias && !!alias.colnames);
  });
  // A relation's name may stand for its whole row.
  readsUnnamed ||= references.some((name) => relations.has(name));
  return (name) => readsUnnamed || names.has(name);
}
