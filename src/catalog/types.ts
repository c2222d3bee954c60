/** SQL for the OID of the type under a domain, or under a domain over a domain. Any other type is its own. */
export const baseTypeOf = (oid: string): string => `(
  WITH RECURSIVE under(oid, next) AS (
    SELECT 0::oid, ${oid}
    UNION ALL SELECT link.oid, link.typbasetype FROM under JOIN pg_catalog.pg_type link ON link.oid = under.next
  )
  SELECT oid FROM under WHERE next = 0
)`;
