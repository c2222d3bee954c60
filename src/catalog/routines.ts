import { mentionsInSource } from '../compiler/index.js';
import { required } from '../errors.js';
import {
  mergedMentions,
  type Mentions,
  type Overload,
  type QualifiedName,
  type Routine,
} from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';
import { nameArray, selectRows } from './json.js';
import type { Session } from './session.js';
import { baseTypeOf } from './types.js';

/** A function or an operator. The system's overloads of one name come as one row for each set of flags. */
export interface RoutineRow extends Pick<Routine, 'aggregate' | 'volatile' | 'stable' | 'returnsSet'> {
  readonly schema: string;
  readonly name: string;
  /** The OID of its function, if a user or an extension added it. */
  readonly added: number | null;
  /** A min, max or comparison that follows its type's sort order, and so means what the built-in one does. */
  readonly followsOrder: boolean;
  /** Written in C, so that there is no source to read. */
  readonly compiled: boolean;
}

const IS_BTREE_COMPARISON = `p.proisstrict AND EXISTS (
  SELECT FROM pg_catalog.pg_amop JOIN pg_catalog.pg_opclass ON opcfamily = amopfamily
  WHERE amopopr = named.operator AND opcdefault AND opcmethod = 403
    AND named.name = (ARRAY['<', '<=', '=', '>=', '>'])[amopstrategy]
    OR amopopr = named.negator AND opcdefault AND opcmethod = 403 AND named.name = '<>' AND amopstrategy = 3
)`;

/** Postgres 14 calls one form of AT TIME ZONE volatile, since it reads the date. Later versions call it stable. */
export function routinesQuery(wanted: Mentions['routines']): string {
  const names = nameArray(wanted.map(({ name }) => name));
  return `
    SELECT DISTINCT (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = named.schema) AS schema, named.name,
      EXISTS (SELECT FROM pg_catalog.pg_aggregate WHERE aggfnoid = p.oid AND aggkind = 'n') AS aggregate,
      p.provolatile = 'v' AND (is_added OR p.proname <> 'timezone') AS volatile,
      p.provolatile = 's' AS stable, p.proretset AS "returnsSet",
      CASE WHEN is_added THEN p.oid::bigint END AS added,
      is_added AND (${IS_BTREE_COMPARISON} OR EXISTS (
        SELECT FROM pg_catalog.pg_aggregate JOIN pg_catalog.pg_operator o ON o.oid = aggsortop
        WHERE aggfnoid = p.oid AND (p.proname, o.oprname) IN (('min', '<'), ('max', '>'))
      )) AS "followsOrder",
      p.prolang IN (12, 13) AND p.prokind <> 'a' AS compiled -- internal, C
    FROM (
      SELECT proname, pronamespace, oid, 0::oid, 0::oid FROM pg_catalog.pg_proc WHERE proname = ANY (${names})
      UNION ALL
      SELECT oprname, oprnamespace, oprcode::oid, oid, oprnegate FROM pg_catalog.pg_operator
      WHERE oprname = ANY (${names}) AND oprnamespace <> 'pg_catalog'::regnamespace
    ) AS named(name, schema, oid, operator, negator)
    JOIN pg_catalog.pg_proc p USING (oid)
    CROSS JOIN LATERAL (SELECT named.schema <> 'pg_catalog'::regnamespace) AS origin(is_added)`;
}

const PARAMETERS = `
  SELECT coalesce(json_agg(json_build_object(
    'oid', t.oid::bigint, 'baseOid', base.oid::bigint,
    'category', CASE WHEN base.typtype = 'p' AND base.typname ~ 'array$' THEN 'A' ELSE base.typcategory END,
    'castFrom', ARRAY(SELECT castsource::bigint FROM pg_catalog.pg_cast WHERE casttarget = base.oid AND castcontext = 'i')
  ) ORDER BY place), '[]')
  FROM unnest(p.proargtypes) WITH ORDINALITY AS parameter(oid, place)
  JOIN pg_catalog.pg_type t
    ON t.oid = CASE WHEN place = p.pronargs AND p.provariadic <> 0 THEN p.provariadic ELSE parameter.oid END
  JOIN pg_catalog.pg_type base ON base.oid = ${baseTypeOf('t.oid')}`;

const BUILT_IN = `
  SELECT coalesce(json_agg(types), '[]') FROM (
    SELECT proargtypes::oid[]::bigint[] FROM pg_catalog.pg_proc
    WHERE proname = wanted.name AND pronamespace = 'pg_catalog'::regnamespace
    UNION ALL
    SELECT array_remove(ARRAY[oprleft, oprright]::bigint[], 0::bigint) FROM pg_catalog.pg_operator
    WHERE oprname = wanted.name AND oprnamespace = 'pg_catalog'::regnamespace
  ) AS signature(types)`;

const SUPPORT_FUNCTIONS = `
  SELECT json_agg(json_build_object('schema', nspname, 'name', support.proname))
  FROM pg_catalog.pg_aggregate
  JOIN pg_catalog.pg_proc support ON support.oid IN (aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn)
  JOIN pg_catalog.pg_namespace s ON s.oid = support.pronamespace
  WHERE aggfnoid = p.oid`;

interface OverloadRow extends Omit<Overload, 'mentions' | 'followsOrder' | 'hidesBuiltIn'> {
  readonly source: string | null;
  readonly defaults: string | null;
  readonly support: QualifiedName[] | null;
  readonly types: string[];
  readonly path: string | null;
}

/** What resolving a call of these routines needs, and what running it may read. It asks nothing about the system's. */
export async function lookUpOverloads(
  session: Session,
  rows: readonly RoutineRow[],
  path: readonly string[],
): Promise<[RoutineRow, Overload][]> {
  const wanted = rows.filter((row) => row.added !== null && !(row.followsOrder && row.compiled));
  if (wanted.length === 0) return [];
  const found = await selectRows<OverloadRow>(
    session,
    `SELECT (${PARAMETERS}) AS parameters, p.pronargdefaults AS optional, p.provariadic <> 0 AS variadic,
      p.proisstrict AS strict, (${BUILT_IN}) AS "builtIn", (${SUPPORT_FUNCTIONS}) AS support,
      CASE WHEN p.prolang NOT IN (12, 13) THEN coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) END AS source,
      'SELECT ' || pg_get_expr(p.proargdefaults, 0) AS defaults,
      ARRAY(SELECT typname FROM pg_catalog.pg_type WHERE oid = ANY (p.proargtypes::oid[] || p.prorettype)) AS types,
      (SELECT substr(setting, 13) FROM unnest(p.proconfig) setting WHERE starts_with(setting, 'search_path=')) AS path
    FROM unnest(ARRAY[${wanted.map((row) => row.added).join()}]::oid[],
      ARRAY[${wanted.map((row) => literal(row.name)).join()}]::name[]) WITH ORDINALITY AS wanted(oid, name, place)
    LEFT JOIN pg_catalog.pg_proc p USING (oid)
    ORDER BY place`,
  );
  return wanted.map((row, index) => {
    const { source, defaults, support, types, path: ownPath, ...overload } = required(found[index]);
    const body = mergedMentions([source, defaults].flatMap((text) => (text ? mentionsInSource(text) : [])));
    const signature = overload.parameters.map(({ oid }) => oid).join();
    const isAhead = path.includes(row.schema) && path.indexOf(row.schema) < path.indexOf('pg_catalog');
    const hidesBuiltIn = isAhead && overload.builtIn.some((types) => types.join() === signature);
    const mentions = mergedMentions([body, onPath(body, ownPath), { routines: support ?? [], types }]);
    return [row, { ...overload, followsOrder: row.followsOrder, hidesBuiltIn, mentions }];
  });
}

/** What a function's names may mean under its own search_path. */
function onPath({ tables, routines }: Mentions, setting: string | null): Mentions {
  const schemas = [...(setting ?? '').matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare,
  );
  const qualified = <Name extends QualifiedName>(names: readonly Name[]): Name[] =>
    names.flatMap((name) =>
      name.schema === undefined ? schemas.map((schema) => ({ ...name, schema })) : [],
    );
  return { tables: qualified(tables), routines: qualified(routines) };
}

/** The overloads that a name can mean on a search_path. */
export function findRoutine(
  rows: readonly RoutineRow[],
  overloads: ReadonlyMap<RoutineRow, Overload>,
  { schema, name }: QualifiedName,
  path: readonly string[],
): Routine | undefined {
  const schemas = schema === undefined ? path : [schema];
  const visible = rows.filter(
    (row) =>
      row.name === name &&
      (schemas.includes(row.schema) || (schema === 'pg_temp' && row.schema.startsWith('pg_temp_'))),
  );
  if (visible.length === 0) return undefined;
  return {
    aggregate: visible.some((row) => row.aggregate),
    volatile: visible.some((row) => row.volatile),
    volatileBuiltIn: visible.some((row) => row.volatile && row.added === null),
    stable: visible.some((row) => row.stable),
    custom: visible.some((row) => row.added !== null && !row.followsOrder),
    returnsSet: visible.some((row) => row.returnsSet),
    overloads: visible.flatMap((row) => overloads.get(row) ?? []),
  };
}
