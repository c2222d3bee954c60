import type { Session } from '../catalog/session.js';
import { literal } from '../sql-text/quote.js';
import { tablesOf, viewsOf, type StoreLayout } from './layout.js';

const roleName = (oid: string): string => `CASE ${oid} WHEN 0 THEN 'PUBLIC' ELSE ${oid}::regrole::text END`;

/**
 * The views check a reader's rights on the table at every read. They are still not public, because
 * the planner shows their statistics to any operator that a reader of a view may write.
 */
export async function mirrorGrants(session: Session, { name, table }: StoreLayout): Promise<string[]> {
  const rows = await session.select(`
    SELECT DISTINCT ${roleName('grantee')}
    FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE oid = ${table.oid} AND privilege_type = 'SELECT' AND has_schema_privilege(grantee, relnamespace, 'USAGE')`);
  const readers = rows.flatMap(([role]) => role ?? []);
  return [
    ...(await onlyReadBy(session, viewsOf(name), readers)),
    ...(await onlyReadBy(session, tablesOf(name), [])),
  ];
}

/** The statements that leave `readers` with SELECT, and take away whatever default privileges gave. A missing relation is skipped. */
export async function onlyReadBy(
  session: Session,
  relations: readonly string[],
  readers: readonly string[],
): Promise<string[]> {
  const rows = await session.select(`
    WITH ours AS (
      SELECT oid::regclass AS relation, relowner, relacl FROM pg_class
      WHERE oid = ANY (ARRAY[${relations.map((name) => `to_regclass(${literal(name)})`).join()}])
    ), held AS (
      SELECT relation, ${roleName('grantee')} AS role, privilege_type AS privilege
      FROM ours, aclexplode(relacl) WHERE grantee <> relowner
    ), wanted AS (
      SELECT relation, role, 'SELECT' AS privilege
      FROM ours, unnest(ARRAY[${readers.map(literal).join()}]::text[]) role WHERE role <> relowner::regrole::text
    )
    SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege, relation, role) FROM (TABLE held EXCEPT TABLE wanted) extra
    UNION ALL
    SELECT format('GRANT %s ON %s TO %s', privilege, relation, role) FROM (TABLE wanted EXCEPT TABLE held) lacking`);
  return rows.flatMap(([statement]) => statement ?? []);
}
