import type { Node } from '@pgsql/types';
import type { Description, Session } from '../catalog/session.js';
import {
  nullValue,
  print,
  probeOf,
  required,
  sameTokenIn,
  unbounded,
  type Answer,
  type Typing,
  type ValueType,
} from '../compiler/index.js';
import { StarchaseError } from '../errors.js';

/** The query as the user wrote it, and how many characters of the statement come before it. */
export interface Original {
  readonly sql: string;
  readonly offset: number;
  /** Postgres does not know a star's name, so it cannot check such a query as it stands. */
  readonly namesStar: boolean;
}

/**
 * Has Postgres check the query and type its parts. Showing it the original first gives errors that point
 * into the user's text, and the parameter types that the user would have got.
 */
export async function typeAnswer(
  answer: Answer,
  original: Original,
  declared: readonly number[],
  session: Session,
): Promise<Typing> {
  const { sql, offset, namesStar } = original;
  const inStatement = (position: number | undefined): number | undefined => position && offset + position;
  const checked = namesStar ? undefined : await describe(session, sql, declared, inStatement);
  const probe = probeOf(answer);
  const { parameters, columns } = await describe(
    session,
    probe.sql,
    checked?.parameters ?? declared,
    (position) => inStatement(sameTokenIn(sql, probe.sql, position)),
  );
  const types = await typesByOid(session, [...parameters, ...columns.map(({ type }) => type)]);
  const typeOf = (oid: number): ValueType => required(types.get(oid));
  return {
    parameters: parameters.map(typeOf),
    typesOf: probe.typesFrom(columns.map(({ type }) => typeOf(type))),
  };
}

/** Has Postgres check a query, and gives the types of its parameters. See `describe` for `locate`. */
export async function parametersOf(
  sql: string,
  declared: readonly number[],
  session: Session,
  locate: (position: number) => number | undefined,
): Promise<ValueType[]> {
  const { parameters } = await describe(session, sql, declared, locate);
  const types = await typesByOid(session, parameters);
  return parameters.map((oid) => required(types.get(oid)));
}

/** The OIDs of the types that PREPARE names. */
export async function typesNamed(typeNames: readonly Node[], session: Session): Promise<number[]> {
  const casts = typeNames.flatMap((node) =>
    'TypeName' in node ? print({ TypeCast: { arg: nullValue, typeName: node.TypeName } }) : [],
  );
  if (casts.length === 0) return [];
  const { columns } = await describe(session, `SELECT ${casts.join(', ')}`, []);
  return columns.map(({ type }) => type);
}

async function typesByOid(session: Session, oids: readonly number[]): Promise<Map<number, ValueType>> {
  if (oids.length === 0) return new Map();
  const rows = await session.select(
    `SELECT oid, typname, format_type(oid, -1) FROM pg_catalog.pg_type WHERE oid IN (${[...new Set(oids)].join()})`,
  );
  return new Map(rows.map(([oid, name, sql]) => [Number(oid), { name: name ?? '', sql: sql ?? '' }]));
}

/** `locate` turns a position in `sql` into one in the user's statement, if it can. */
async function describe(
  session: Session,
  sql: string,
  types: readonly number[],
  locate?: (position: number) => number | undefined,
): Promise<Description> {
  try {
    return await session.describe(unbounded(sql), types);
  } catch (error) {
    const { code, position, hint } = error as { code?: string; position?: string | number; hint?: string };
    // Only these classes are about the statement: data, feature, schema, syntax and limits.
    if (!(error instanceof Error) || !/^(22|0A|3F|42|54)\w{3}$/.test(code ?? '')) throw error;
    throw new StarchaseError(required(code), error.message, {
      hint,
      position: position === undefined ? undefined : locate?.(Number(position)),
      cause: error,
    });
  }
}
