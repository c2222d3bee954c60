import { required } from '../errors.js';
import type { Column, Mentions, Table } from '../schema/schema.js';
import { HAS_CITUS, withDistribution } from './citus.js';
import { HAS_TYPE_CODE } from './implicit.js';
import { asJson, nameArray } from './json.js';
import { INDEXES, premisesOf } from './premises.js';
import { routinesQuery, type RoutineRow } from './routines.js';
import { SIGNATURE } from './saved.js';
import type { Session } from './session.js';
import { baseTypeOf } from './types.js';

/** What one look at the catalog returns: all that goes by the wanted names, in any schema they could mean. */
export interface CatalogRows {
  readonly path: readonly string[];
  readonly standardStrings: boolean;
  readonly zoneSkippedADay: boolean;
  readonly hasTypeCode: boolean;
  readonly tables: readonly TableRow[];
  readonly routines: readonly RoutineRow[];
}

/** What the configuration has no say in. */
export interface TableRow extends Omit<
  Table,
  'key' | 'declaredKey' | 'isKeyless' | 'repairs' | 'rules' | 'unique' | 'primaryKey' | 'view'
> {
  readonly indexes: readonly { primary: boolean; holds: boolean; columns: string[] }[];
  readonly definition: string | null;
  readonly runsAsInvoker: boolean;
}

/** The lookup's JSON. It describes each type once, since many columns share a few. */
interface Found extends Omit<CatalogRows, 'tables'> {
  readonly hasCitus: boolean;
  readonly tables: readonly (Omit<TableRow, 'columns'> & { columns: readonly ColumnRow[] })[];
  readonly types: readonly (Omit<Column['type'], 'sql'> & { oid: string; collation: string })[];
}

interface ColumnRow extends Omit<Column, 'type'> {
  readonly type: string;
  readonly sql: string;
}

// One level deep only. The planner takes a recursive query for dear enough to turn on JIT.
const HAS_ORDERED_PARTS = `
  SELECT bool_and(typcategory IN ('B', 'D', 'E', 'I', 'N', 'S', 'T', 'V') OR typname IN ('uuid', 'bytea', 'jsonb'))
  FROM pg_catalog.pg_type
  WHERE oid = ANY (base.typelem || ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = base.typrelid AND attnum > 0))`;

const COLUMNS = `
  SELECT a.attname AS name, a.atttypid AS type, format_type(a.atttypid, a.atttypmod) AS sql, ${SIGNATURE} AS signature,
    a.attnotnull AND (c.relkind = 'p' OR c.relkind = 'r' AND NOT c.relhassubclass) AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated
    ) AS "notNull",
    NOT (has_schema_privilege(c.relnamespace, 'USAGE') AND has_column_privilege(c.oid, a.attnum, 'SELECT')) AS "isDenied",
    a.attcollation::regcollation AS collation,
    a.attcollation = ANY (ARRAY(SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic)) AS nondeterministic
  FROM pg_catalog.pg_attribute a
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attnum`;

const TYPES = `
  SELECT t.oid, t.typcollation::regcollation AS collation, base.typname AS base,
    t.typcategory = 'A' AS "isArray", t.typtype = 'd' AS "isDomain", base.typtype = 'e' AS "isEnum",
    base.typtype IN ('e', 'r', 'm') OR base.typname = 'varchar' OR EXISTS (
      SELECT FROM pg_catalog.pg_opclass
      WHERE opcintype = CASE WHEN base.typcategory = 'A' THEN base.typelem ELSE base.oid END
        AND opcdefault AND opcmethod = 403 -- btree
    ) AS sortable,
    base.typcategory IN ('A', 'C') AND (${HAS_ORDERED_PARTS}) IS TRUE AS "hasOrderedParts",
    CASE WHEN base.typnamespace = 'pg_catalog'::regnamespace THEN CASE WHEN EXISTS (
      SELECT FROM pg_catalog.pg_operator
      WHERE oprname = '=' AND oprleft IN (t.oid, base.oid) AND oprright = oprleft AND oprnamespace <> base.typnamespace
    ) THEN 'OPERATOR(pg_catalog.=)' ELSE '=' END ELSE coalesce((
      SELECT format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname)
      FROM pg_catalog.pg_opclass
      JOIN pg_catalog.pg_amop ON amopfamily = opcfamily AND (amoplefttype, amoprighttype) = (base.oid, base.oid)
      JOIN pg_catalog.pg_operator o ON o.oid = amopopr
      WHERE opcintype = base.oid AND opcdefault AND opcmethod = 403 AND amopstrategy = 3
    ), '=') END AS equals,
    pg_type_is_visible(base.oid) AS visible
  FROM pg_catalog.pg_type t
  JOIN pg_catalog.pg_type base ON base.oid = CASE t.typtype WHEN 'd' THEN ${baseTypeOf('t.typbasetype')} ELSE t.oid END
  WHERE t.oid = ANY (ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = ANY (ARRAY(TABLE wanted)) AND attnum > 0))`;

const ANCESTORS = `
  WITH RECURSIVE line(oid) AS (
    SELECT c.oid UNION ALL SELECT inhparent FROM line JOIN pg_catalog.pg_inherits ON inhrelid = line.oid
  )
  SELECT oid::bigint FROM line WHERE oid <> c.oid`;

// A parent's own row knows nothing of its partitions or children, such as the chunks of a hypertable.
const SIZE = `
  WITH RECURSIVE family(oid) AS (
    SELECT c.oid UNION SELECT inhrelid FROM family JOIN pg_catalog.pg_inherits ON inhparent = family.oid AND c.relhassubclass
  )
  SELECT CASE WHEN c.relhassubclass THEN coalesce(sum(greatest(m.reltuples, 0)), 0) ELSE c.reltuples END AS rows,
    8192 * coalesce(sum(greatest(m.relpages::float8 + coalesce(
      (SELECT relpages FROM pg_catalog.pg_class WHERE oid = m.reltoastrelid), 0), 0)), 0) AS bytes
  FROM pg_catalog.pg_class m WHERE m.oid = ANY (ARRAY(TABLE family)) AND m.relkind <> 'p'`;

// These are all the days that a zone has left out, in Manila, Kwajalein, Kiritimati, Apia and their neighbours.
const ZONE_SKIPPED_A_DAY = ['1844-12-31', '1993-08-20', '1993-08-21', '1994-12-31', '2011-12-30']
  .map((day) => `date '${day}'::timestamptz >= (date '${day}' + 1)::timestamptz`)
  .join(' OR ');

const TABLES = `
  SELECT c.oid::bigint, nspname AS schema, c.relname AS name, c.relkind AS kind, size.rows, size.bytes,
    c.relpersistence = 't' AS temporary, c.relrowsecurity AS "rowSecurity", ${premisesOf('ARRAY[c.oid]')} AS premises,
    NOT (has_schema_privilege(s.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')) AS "isDenied",
    ${asJson(COLUMNS)} AS columns, ${asJson(INDEXES)} AS indexes, ARRAY(${ANCESTORS}) AS ancestors,
    CASE WHEN c.relkind = 'v' AND nspname NOT IN ('pg_catalog', 'information_schema')
      THEN pg_get_viewdef(c.oid) END AS definition,
    coalesce(c.reloptions::text ~* 'security_invoker=(t|on|y|1)', false) AS "runsAsInvoker"
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace s ON s.oid = c.relnamespace, LATERAL (${SIZE}) size
  WHERE c.oid = ANY (ARRAY(TABLE wanted)) ORDER BY c.oid`;

/** One round trip, and a second on Citus. */
export async function lookUp(session: Session, wanted: Mentions): Promise<CatalogRows> {
  const rows = await session.select(`
    WITH wanted AS (
      SELECT c.oid FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace s ON s.oid = c.relnamespace
      WHERE c.relname = ANY (${nameArray(wanted.tables.map(({ name }) => name))}) AND c.relkind NOT IN ('i', 'I', 'c')
        AND nspname = ANY (current_schemas(true) || ${nameArray(wanted.tables.map(({ schema }) => schema))})
    )
    SELECT json_build_object(
      'path', current_schemas(true),
      'standardStrings', current_setting('standard_conforming_strings')::boolean,
      'zoneSkippedADay', ${ZONE_SKIPPED_A_DAY},
      'hasTypeCode', ${HAS_TYPE_CODE},
      'hasCitus', ${HAS_CITUS},
      'tables', ${wanted.tables.length > 0 ? asJson(TABLES) : "'[]'::json"},
      'types', ${wanted.tables.length > 0 ? asJson(TYPES) : "'[]'::json"},
      'routines', ${wanted.routines.length > 0 ? asJson(routinesQuery(wanted.routines)) : "'[]'::json"}
    )::text`);
  const { hasCitus, types, ...found } = JSON.parse(rows[0]?.[0] ?? '') as Found;
  const typesByOid = new Map(types.map(({ oid, ...type }) => [oid, type]));
  const typed = ({ type: oid, sql, collation, ...column }: ColumnRow): Column => {
    const { collation: usual, ...type } = required(typesByOid.get(oid));
    return { ...column, type: { ...type, sql }, collation: collation === usual ? undefined : collation };
  };
  const tables = found.tables.map((table) => ({ ...table, columns: table.columns.map(typed) }));
  return { ...found, tables: hasCitus ? await withDistribution(session, tables) : tables };
}
