import type { Session } from './session.js';

/** SQL for the OID of the type under a domain, or under a domain over a domain. Any other type is its own. */
export const baseTypeOf = (oid: string): string => `(
  WITH RECURSIVE under(oid, next) AS (
    SELECT 0::oid, ${oid}
    UNION ALL SELECT link.oid, link.typbasetype FROM under JOIN pg_catalog.pg_type link ON link.oid = under.next
  )
  SELECT oid FROM under WHERE next = 0
)`;

/** Whether the type `alias` of pg_type has a default sort order of its own. */
export const isSortable = (alias: string): string => `(
  ${alias}.typtype IN ('e', 'r', 'm') OR ${alias}.typname IN ('varchar', 'cidr') OR EXISTS (
    SELECT FROM pg_catalog.pg_opclass
    WHERE opcintype = ${alias}.oid AND ${alias}.typtype = 'b' AND opcdefault AND opcmethod = 403 -- btree
  )
)`;

/** Each type as SQL, and whether Postgres can sort it. An array or a composite type is taken to have no order. */
export async function orderedTypes(
  session: Session,
  oids: readonly number[],
): Promise<{ type: string; isSortable: boolean }[]> {
  const rows = await session.select(`
    SELECT format_type(t.oid, -1), ${isSortable('t')}
    FROM unnest('{${oids.join()}}'::oid[]) WITH ORDINALITY AS wanted(oid, place)
    JOIN pg_catalog.pg_type t USING (oid) ORDER BY place`);
  return rows.map(([type, sortable]) => ({ type: type ?? '', isSortable: sortable === 't' }));
}
