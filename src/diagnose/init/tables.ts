import { loadSchema } from '../../catalog/load.js';
import type { Session } from '../../catalog/session.js';
import { required, SqlState, StarchaseError } from '../../errors.js';
import type { Column, QualifiedName, Schema, Table } from '../../schema/schema.js';
import { literal } from '../../sql-text/quote.js';
import { selectCell } from '../select.js';
import type { KeyGuess, TableJoin } from './types.js';

export interface Listed {
  readonly schema: string;
  readonly name: string;
  readonly oid: number;
  readonly readable: boolean;
  /** For a view, the OIDs of what it reads. */
  readonly reads: readonly number[];
  /** The OIDs of the tables that it inherits from and adds no column to, as a chunk of a hypertable does. */
  readonly parents: readonly number[];
}

/** Partitions are left to their parent, and extensions' tables to them. */
export async function listTables(
  session: Session,
  schemas: readonly string[] | undefined,
): Promise<Listed[]> {
  const wanted = schemas ? `ARRAY[${schemas.map(literal).join(', ')}]::name[]` : 'current_schemas(false)';
  const { absent, tables } = await selectCell<{ absent: string[]; tables: Listed[] }>(
    session,
    `SELECT json_build_object(
      'absent', ARRAY(SELECT unnest(${wanted}) EXCEPT SELECT nspname FROM pg_catalog.pg_namespace),
      'tables', ARRAY(
        SELECT json_build_object('schema', nspname, 'name', relname, 'oid', c.oid::bigint,
          'readable', has_schema_privilege(s.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT'),
          'parents', ARRAY(
            SELECT inhparent::bigint FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid AND NOT EXISTS (
              SELECT FROM pg_catalog.pg_attribute
              WHERE attrelid = c.oid AND attnum > 0 AND attinhcount = 0 AND NOT attisdropped)),
          'reads', ARRAY(
            SELECT DISTINCT refobjid::bigint FROM pg_catalog.pg_rewrite r JOIN pg_catalog.pg_depend ON objid = r.oid
            WHERE ev_class = c.oid AND c.relkind = 'v' AND refobjid <> c.oid
              AND classid = 'pg_catalog.pg_rewrite'::regclass AND refclassid = 'pg_catalog.pg_class'::regclass))
        FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace s ON s.oid = relnamespace
        WHERE nspname = ANY (${wanted}) AND relkind IN ('r', 'p', 'v', 'm', 'f')
          AND relispopulated AND NOT relispartition AND relpersistence <> 't' AND NOT EXISTS (
            SELECT FROM pg_catalog.pg_depend
            WHERE classid = 'pg_catalog.pg_class'::regclass AND objid = c.oid AND deptype = 'e')
        ORDER BY nspname, relname))`,
  );
  if (absent.length === 0) return tables;
  throw new StarchaseError(SqlState.invalidOption, `there is no schema "${absent.join('", "')}"`, {
    hint: 'Spell it as the catalog does: case matters.',
  });
}

/** The catalog's facts on these names. */
export function describeTables(session: Session, tables: readonly QualifiedName[]): Promise<Schema> {
  return loadSchema(session, { keys: [], stars: [], repairs: 'cells' }, { tables, routines: [] });
}

export interface ForeignKey {
  readonly name: string;
  readonly from: QualifiedName;
  readonly via: readonly string[];
  readonly to: QualifiedName;
  readonly key: readonly string[];
}

/** Those of `tables` that lead to a table that can be read, in any schema. */
export function listForeignKeys(session: Session, tables: readonly Listed[]): Promise<ForeignKey[]> {
  const name = (table: string): string => `(
    SELECT json_build_object('schema', nspname, 'name', relname)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace s ON s.oid = relnamespace WHERE c.oid = ${table})`;
  const columns = (table: string, numbers: string): string => `ARRAY(
    SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS part(number, place)
    JOIN pg_catalog.pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;
  return selectCell(
    session,
    `SELECT to_json(ARRAY(
      SELECT json_build_object('name', conname, 'from', ${name('conrelid')}, 'via', ${columns('conrelid', 'conkey')},
        'to', ${name('confrelid')}, 'key', ${columns('confrelid', 'confkey')})
      FROM pg_catalog.pg_constraint
      WHERE contype = 'f' AND conparentid = 0 AND has_table_privilege(confrelid, 'SELECT')
        AND conrelid = ANY ('{${tables.map((table) => table.oid).join()}}'::oid[])
      ORDER BY conkey, conname))`,
  );
}

/** The keys that unique indexes on plain columns declare of some rows only. */
export async function partialKeys(session: Session, tables: readonly Table[]): Promise<KeyGuess[]> {
  const indexes = await selectCell<{ name: string; table: number; columns: string[]; where: string }[]>(
    session,
    `SELECT to_json(ARRAY(
      SELECT json_build_object('name', relname, 'table', indrelid::bigint, 'where', pg_get_expr(indpred, indrelid, true),
        'columns', ARRAY(
          SELECT attname FROM pg_catalog.pg_attribute
          WHERE attrelid = indrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]) ORDER BY attnum))
      FROM pg_catalog.pg_index JOIN pg_catalog.pg_class c ON c.oid = indexrelid
      WHERE indisunique AND indisvalid AND indpred IS NOT NULL AND indexprs IS NULL
        AND indrelid = ANY ('{${tables.map((table) => table.oid).join()}}'::oid[])
      ORDER BY relname))`,
  );
  return indexes.map(({ name, table, columns, where }) => ({
    ...keyOn(required(tables.find(({ oid }) => oid === table)), columns, 'partial unique index'),
    scope: { rule: { name: 'where', value: where }, evidence: `the condition of ${name}` },
  }));
}

export const constraintKeys = (table: Table): KeyGuess[] => [
  ...(table.primaryKey ? [keyOn(table, table.primaryKey, 'primary key')] : []),
  ...table.unique.map((names) => keyOn(table, names, 'unique index')),
];

function keyOn(table: Table, names: readonly string[], evidence: string): KeyGuess {
  return { table, columns: table.columns.filter(({ name }) => names.includes(name)), evidence: [evidence] };
}

const columnsNamed = (table: Table, names: readonly string[]): Column[] =>
  names.flatMap((name) => table.columns.filter((column) => column.name === name));

export function joinBy({ name, via, key, ...ends }: ForeignKey, schema: Schema): TableJoin | undefined {
  const [from, to] = [schema.table(ends.from), schema.table(ends.to)];
  if (!from || !to) return undefined;
  return {
    from,
    via: columnsNamed(from, via),
    to,
    key: columnsNamed(to, key),
    evidence: `foreign key ${name}`,
  };
}
