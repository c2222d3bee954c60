import type { Session } from '../catalog/session.js';
import { needsChase, type Table } from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';
import { loggedColumns } from './layout.js';

const KINDS: Readonly<Record<string, string>> = { v: 'view', m: 'materialized view', f: 'foreign table' };

/** Why a table is not stored at all, whatever is refreshed; undefined if it can be. */
export async function obstacleTo(session: Session, table: Table, owner: string): Promise<string | undefined> {
  if (!table.key) return 'it has no key';
  const key = loggedColumns(table);
  const kind = KINDS[table.kind];
  if (kind) return `it is a ${kind}, whose changes triggers cannot see`;
  if (!needsChase(table)) return 'an index keeps its key unique, so it needs no chase';
  if (table.rules?.mayVary) {
    return "a rule may depend on the session's settings or on a user's function, whose changes triggers cannot see";
  }
  if (table.citus) return 'Citus allows no triggers on distributed or reference tables';
  if (table.rowSecurity) return 'it has row-level security, so each role sees other conflicts';
  if (table.ancestors.length > 0)
    return 'it is part of another table, and writes to that one would be missed';
  const unfit = key.find(({ type }) => type.isArray || !type.sortable);
  if (unfit) return `its key has a column of type ${unfit.type.sql}, which the log cannot hold`;
  const inArrays = table.key.flatMap(({ added }) => (added?.kind === 'nullable' ? added.column : []));
  const domain = [...inArrays, table.rules?.period?.from].find((column) => column?.type.isDomain);
  if (domain)
    return `its rules would store arrays of the domain ${domain.type.sql}, which then could not be altered`;

  const [found] = await session.select(`
    SELECT CASE
      WHEN bool_or(c.oid <> ${table.oid} AND NOT relispartition) THEN 'other tables inherit from it'
      WHEN bool_or(relkind = 'f') THEN 'it has a foreign partition, whose changes triggers cannot see'
      WHEN bool_or(relpersistence <> 'p') THEN 'it is unlogged, so a crash would empty it unseen'
      WHEN EXISTS (
        SELECT FROM pg_catalog.pg_attribute
        WHERE attrelid = ${table.oid} AND attgenerated = 'v' AND attname IN (${key.map(({ name }) => literal(name)).join()})
      ) THEN 'its key has a virtual generated column, which triggers cannot read'
      WHEN NOT bool_and(pg_has_role(${literal(owner)}, relowner, 'USAGE'))
        THEN ${literal(`role "${owner}" does not own it, and so cannot add triggers to it`)}
    END
    FROM pg_catalog.pg_class c
    WHERE c.oid IN (
      SELECT ${table.oid}::oid
      UNION SELECT relid FROM pg_partition_tree(${table.oid}::oid)
      UNION SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = ${table.oid}
    )`);
  return found?.[0] ?? undefined;
}
