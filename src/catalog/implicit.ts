import { mentionsInSource } from '../compiler/index.js';
import { FIRST_USER_OID, type ImplicitCall } from '../schema/schema.js';
import { nameArray, selectRows } from './json.js';
import type { Session } from './session.js';

/** Code that Postgres runs though no query names it: that of a table's policies, and of a type. */

const isInterpreted = (oid: string): string =>
  `(SELECT prolang NOT IN (12, 13) FROM pg_catalog.pg_proc WHERE oid = ${oid})`;

/** SQL for whether any type has users' code. Most databases have none, and are spared the search. */
export const HAS_TYPE_CODE = `
  EXISTS (SELECT FROM pg_catalog.pg_cast WHERE oid >= ${FIRST_USER_OID} AND ${isInterpreted('castfunc')})
  OR EXISTS (SELECT FROM pg_catalog.pg_amproc WHERE oid >= ${FIRST_USER_OID} AND ${isInterpreted('amproc')})
  OR EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE contypid >= ${FIRST_USER_OID} AND contype = 'c')`;

/** Each named type, and the types that its values are made of. A table's rows have a type of its name. */
const parts = (names: readonly string[]): string => `
  WITH RECURSIVE part(owner, oid) AS (
    SELECT typname, oid FROM pg_catalog.pg_type WHERE typname = ANY (${nameArray(names)})
    UNION
    SELECT owner, inside.oid FROM part JOIN pg_catalog.pg_type t USING (oid), LATERAL (
      VALUES (t.typbasetype), (t.typelem)
      UNION ALL SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
      UNION ALL SELECT rngsubtype FROM pg_catalog.pg_range WHERE t.oid IN (rngtypid, rngmultitypid)
    ) AS inside(oid)
    WHERE inside.oid <> 0
  )`;

const callOf = (oid: string): string =>
  `(SELECT format('SELECT %s.%I()', pronamespace::regnamespace, proname) FROM pg_catalog.pg_proc WHERE oid = ${oid})`;

const CAST = `format('the cast from %s to %s', castsource::regtype, casttarget::regtype)`;
const USERS_CASTS = `pg_catalog.pg_cast c WHERE c.oid >= ${FIRST_USER_OID} AND ${isInterpreted('castfunc')}`;

// A cast that need not be written may be applied wherever a value of its rarer type is.
const TYPE_CODE = `
  SELECT contypid, true, format('a check of the domain %s', contypid::regtype), 'SELECT ' || pg_get_expr(conbin, 0)
  FROM pg_catalog.pg_constraint WHERE contypid >= ${FIRST_USER_OID} AND contype = 'c'
  UNION ALL
  SELECT casttarget, true, ${CAST}, ${callOf('castfunc')} FROM ${USERS_CASTS}
    AND (castsource < ${FIRST_USER_OID} OR castsource IN (SELECT oid FROM part))
  UNION ALL
  SELECT CASE WHEN castsource < ${FIRST_USER_OID} AND casttarget >= ${FIRST_USER_OID} THEN casttarget ELSE castsource END,
    false, ${CAST}, ${callOf('castfunc')}
  FROM ${USERS_CASTS} AND castcontext <> 'e'
  UNION ALL
  SELECT amproclefttype, false, format('the order of the type %s', amproclefttype::regtype), ${callOf('code')}
  FROM pg_catalog.pg_amproc member, LATERAL (
    SELECT member.amproc UNION SELECT oprcode
    FROM pg_catalog.pg_amop JOIN pg_catalog.pg_operator o ON o.oid = amopopr WHERE amopfamily = amprocfamily
  ) AS family(code)
  WHERE member.oid >= ${FIRST_USER_OID} AND ${isInterpreted('member.amproc')}`;

interface Row extends Omit<ImplicitCall, 'mentions'> {
  readonly source: string;
}

const withMentions = ({ source, ...call }: Row): ImplicitCall => ({
  ...call,
  mentions: mentionsInSource(source),
});

export async function lookUpTypeCode(session: Session, names: readonly string[]): Promise<ImplicitCall[]> {
  const rows = await selectRows<Row>(
    session,
    `${parts(names)}
    SELECT DISTINCT owner, on_cast AS "onCast", construct, source
    FROM part JOIN (${TYPE_CODE}) AS code(oid, on_cast, construct, source) USING (oid)
    ORDER BY 1, 2, 3, 4`,
  );
  return rows.map(withMentions);
}

/** Under a view, it is the view's owner to whom the policies may apply. */
export async function lookUpPolicies(
  session: Session,
  oids: readonly number[],
  isUnderView: boolean,
): Promise<ImplicitCall[]> {
  if (oids.length === 0) return [];
  const rows = await selectRows<Row>(
    session,
    `SELECT polrelid::bigint AS owner, false AS "onCast", format('the policy %I on %s', polname, polrelid::regclass) AS construct,
      'SELECT ' || pg_get_expr(polqual, polrelid) AS source
    FROM pg_catalog.pg_policy
    WHERE polrelid IN (${oids.join()}) AND polcmd IN ('r', '*') AND polqual IS NOT NULL
      AND (${isUnderView} OR row_security_active(polrelid))
    ORDER BY oid`,
  );
  return rows.map(withMentions);
}
