import type { ValueType } from '../compiler/index.js';
import { required } from '../errors.js';
import { selectRows } from './json.js';
import type { Description, Session } from './session.js';

/** SQL for the OID of the type under a domain, or under a domain over a domain. Any other type is its own. */
export const baseTypeOf = (oid: string): string => `(
  WITH RECURSIVE under(oid, next) AS (
    SELECT 0::oid, ${oid}
    UNION ALL SELECT link.oid, link.typbasetype FROM under JOIN pg_catalog.pg_type link ON link.oid = under.next
  )
  SELECT oid FROM under WHERE next = 0
)`;

/** Whether the type `alias` of pg_type has a default sort order of its own. */
const isSortable = (alias: string): string => `(
  ${alias}.typtype IN ('e', 'r', 'm') OR ${alias}.typname IN ('varchar', 'cidr') OR EXISTS (
    SELECT FROM pg_catalog.pg_opclass
    WHERE opcintype = ${alias}.oid AND ${alias}.typtype = 'b' AND opcdefault AND opcmethod = 403 -- btree
  )
)`;

/** `isSortable` takes an array or a composite type to have no order, whereas `isUnordered` asks about their parts. */
export type DescribedType = ValueType & { readonly isSortable: boolean };

/** What the compiler needs to know of the types that a Describe gave. */
export async function valueTypes(
  session: Session,
  described: Description['columns'],
): Promise<DescribedType[]> {
  const keys = described.map(({ type, modifier = -1 }) => `${type}::oid, ${modifier}`);
  const distinct = [...new Set(keys)];
  if (distinct.length === 0) return [];
  const rows = await selectRows<DescribedType & { place: number }>(
    session,
    `SELECT place, t.typname AS name, format_type(t.oid, -1) AS sql, ${isSortable('t')} AS "isSortable",
      CASE WHEN modifier >= 0 THEN format_type(t.oid, modifier) END AS modified,
      NOT (${isSortable('element')} OR element.typtype IN ('c', 'd') OR element.typname = 'record') AS "isUnordered",
      t.typcollation <> 0 AS "isCollatable", t.oid <> element.oid AS "isArray",
      t.typtype = 'c' OR t.typname = 'record' AS "isComposite"
    FROM (VALUES ${distinct.map((key, place) => `(${place}, ${key})`).join(', ')}) AS wanted (place, oid, modifier)
    JOIN pg_catalog.pg_type t USING (oid)
    JOIN pg_catalog.pg_type element ON element.oid =
      CASE WHEN t.typcategory = 'A' OR t.typname = '_record' THEN t.typelem ELSE t.oid END`,
  );
  const types = new Map(
    rows.map(({ place, modified, ...type }) => [
      distinct[place],
      { ...type, modified: modified ?? undefined },
    ]),
  );
  return keys.map((key) => required(types.get(key)));
}
