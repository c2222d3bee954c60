import { SqlState, StarchaseError } from '../errors.js';
import type { Table } from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';

/**
 * A rewrite runs some time after its lookup, and may wait for a load that swaps a table or drops a
 * constraint. A guard in the rewrite itself makes it fail then, where it would have given wrong bounds.
 *
 * `names` checks only that each name still means the same table, and is folded away by the planner. That is
 * enough for a caller that has checked the catalog under the tables' locks, in READ COMMITTED. Two changes
 * get past those: `names` catches a renamed schema, and a table's new child is left out by ONLY.
 */
export type Guard = 'names' | 'premises';

const OUTDATED = 'a table was replaced or altered after starchase had looked it up';
const BAD_TEXT = '22P02';

/** A snapshot that lasts shows the names of before, but Postgres reads SQL by those of now. */
const HAS_ITS_NAME = `attname = (
  pg_catalog.pg_identify_object_as_address('pg_catalog.pg_class'::regclass, attrelid, attnum)
).object_names[3]`;

// An index holds at all times unless it is deferrable, blind to inheritance children, or has its own
// idea of equality.
export const INDEXES = `
  SELECT i.indisprimary AS primary, array_agg(a.attname) AS columns,
    i.indimmediate AND NOT (c.relkind = 'r' AND c.relhassubclass)
      AND bool_and(a.attcollation = i.indcollation[n]
        AND (SELECT opcdefault FROM pg_catalog.pg_opclass WHERE oid = i.indclass[n])) AS holds
  FROM pg_catalog.pg_index i
  CROSS JOIN unnest(i.indkey) WITH ORDINALITY AS part(attnum, place)
  CROSS JOIN LATERAL (SELECT part.place::int - 1) AS subscript(n)
  JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum = part.attnum
  WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
    AND n < i.indnkeyatts
  GROUP BY i.indexrelid, i.indisprimary, i.indimmediate`;

/** What a rewrite may rely on, as an array of hashes. `oids` is SQL for an array of tables and views. */
export const premisesOf = (oids: string, columnFilter = 'true'): string => `ARRAY(
  SELECT pg_catalog.hashtext((oid, relnamespace, relname)::text)
  FROM pg_catalog.pg_class WHERE oid = ANY (${oids})
  UNION ALL
  SELECT oid::int FROM pg_catalog.pg_class WHERE oid = ANY (${oids}) AND relkind = 'r' AND NOT relhassubclass
  UNION ALL
  SELECT pg_catalog.hashtext((attrelid, attnum, attname, atttypid, atttypmod, attcollation, attnotnull)::text)
  FROM pg_catalog.pg_attribute
  WHERE attrelid = ANY (${oids}) AND attnum > 0 AND NOT attisdropped AND ${columnFilter}
  UNION ALL
  SELECT pg_catalog.hashtext((indrelid, indkey, indnkeyatts, indclass, indcollation, indimmediate)::text)
  FROM pg_catalog.pg_index
  WHERE indrelid = ANY (${oids}) AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  UNION ALL
  SELECT pg_catalog.hashtext(ev_class::text || ev_action::text)
  FROM pg_catalog.pg_rewrite WHERE ev_class = ANY (${oids}) AND rulename = '_RETURN'
)`;

/**
 * A condition that is true or fails. It reads the catalog in the snapshot in which the rewrite reads the rows.
 * The rewrite names the tables in `read`; `reached` are the other tables and views behind the query.
 */
export function guardCondition(guard: Guard, read: readonly Table[], reached: readonly Table[]): string {
  const names = read.map((table) => `${literal(spelled(table))}::regclass = ${table.oid}::oid`);
  if (guard === 'names' && !read.some((table) => table.citus)) return assertion(names);
  const tables = [...new Set([...read, ...reached])];
  const present = premisesOf(`'{${tables.map(({ oid }) => oid).join()}}'`, HAS_ITS_NAME);
  const premises = `${present} @> '{${tables.flatMap((table) => table.premises).join()}}'`;
  // Selecting from the catalog keeps it on a Citus coordinator. The workers have other OIDs.
  const oneRow = "pg_catalog.pg_class WHERE oid = 'pg_catalog.pg_class'::regclass";
  return `(SELECT ${assertion([...names, premises])} FROM ${oneRow})`;
}

/** SQL can fail only by a cast. */
function assertion(conditions: readonly string[]): string {
  return `CAST(CASE WHEN ${conditions.join(' AND ') || 'true'} THEN 'true' ELSE '${OUTDATED}' END AS boolean)`;
}

/** Whether an error of Postgres's is a guard's. */
export const isOutdated = (code: unknown, message: string): boolean =>
  code === BAD_TEXT && message.includes(OUTDATED);

export const outdated = (cause?: unknown): StarchaseError =>
  new StarchaseError(SqlState.tryAgain, OUTDATED, {
    hint: 'Run it again, in a new transaction. If it is a prepared statement, prepare it again.',
    cause,
  });

/** As regclass reads it, which is not quite as SQL does. */
export function spelled({ schema, name, temporary }: Table): string {
  return [temporary ? 'pg_temp' : schema, name].map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
}
