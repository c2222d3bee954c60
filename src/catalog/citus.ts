import type { Table } from '../schema/schema.js';
import type { Session } from './session.js';

/** Whether this database has Citus. Only then can a statement name its catalog. */
export const HAS_CITUS = `to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL`;

/** Marks the tables that Citus holds. A reference table has no distribution column. */
export async function withDistribution<Row extends Pick<Table, 'oid'>>(
  session: Session,
  tables: readonly Row[],
): Promise<(Row & Pick<Table, 'citus'>)[]> {
  const rows = await session.select(`
    SELECT logicalrelid::oid, pg_catalog.column_to_column_name(logicalrelid, partkey)
    FROM pg_catalog.pg_dist_partition
    WHERE logicalrelid::oid = ANY ('{${tables.map((table) => table.oid).join()}}')`);
  const held = new Map(rows.map(([oid, column]) => [Number(oid), { distributedBy: column ?? undefined }]));
  return tables.map((table) => ({ ...table, citus: held.get(table.oid) }));
}
