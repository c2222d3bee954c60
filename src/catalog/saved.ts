import type { SelectStmt } from '@pgsql/types';
import { columnsBehindChoice, columnsMentioned } from '../compiler/index.js';
import { needsChase, type Schema, type Table } from '../schema/schema.js';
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
  { query, schema }: { query: SelectStmt; schema: Schema },
): string {
  // Any other column may change, and the SQL will go on running.
  const mayRead = columnsMentioned(query, schema);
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
