import type { Node } from '@pgsql/types';
import type { Description, Session } from '../catalog/session.js';
import { valueTypes } from '../catalog/types.js';
import {
  declaredParameters,
  probesOf,
  refusal,
  sameTokenIn,
  Types,
  type Bound,
  type Envelope,
  type Typing,
  type ValueType,
} from '../compiler/index.js';
import { required, SqlState, StarchaseError } from '../errors.js';
import { unbounded } from '../sql-text/marker.js';

/**
 * Has Postgres check the query and type its parts. Showing it the original first gives errors that point
 * into the user's text, and the parameter types that the user would have got.
 */
export async function typeQuery(
  { query, isOursAlone }: Bound,
  { query: sql, offset }: Envelope,
  declared: readonly number[],
  session: Session,
): Promise<Typing> {
  const inStatement = (position: number | undefined): number | undefined => position && offset + position;
  const checked = isOursAlone ? undefined : await describe(session, sql, declared, inStatement);
  if (checked && checked.columns.length > query.columns.length) {
    throw refusal('* over a function in FROM', undefined, 'Name its columns, as in AS t (a, b).');
  }
  let parameters = checked?.parameters ?? declared;
  const typed: [Node, Description['columns'][number]][] = [];
  for (const probe of probesOf(query)) {
    const locate = (position: number): number | undefined =>
      inStatement(sameTokenIn(sql, probe.sql, position));
    const description = await describe(session, probe.sql, parameters, locate).catch((error: unknown) => {
      // Postgres has taken the query, so a fault in names or types is the probe's. A missing right (42501) is not.
      const isOurs = checked && error instanceof StarchaseError && /^42(?!501)/.test(error.code);
      throw isOurs ? misread(error, error.position, error.cause) : error;
    });
    parameters = description.parameters;
    description.columns.forEach((column, index) => typed.push([required(probe.expressions[index]), column]));
  }
  const found = await valueTypes(session, [
    ...parameters.map((type) => ({ type })),
    ...typed.map(([, column]) => column),
  ]);
  const types = new Types();
  typed.forEach(([node], index) => types.declare(node, required(found[parameters.length + index])));
  return { parameters: found.slice(0, parameters.length), types };
}

/** The refusal of a query that Postgres takes, but in which we have lost our way. */
export function misread({ message }: Error, position?: number, cause?: unknown): StarchaseError {
  return new StarchaseError(SqlState.refused, `starchase cannot bound a query that it misreads: ${message}`, {
    ...{ position, cause },
    hint: 'Please report it. Meanwhile write it another way, or set answers to chosen or off.',
  });
}

/** The binder has found a fault in a query. If Postgres finds none, that is no error of the user's. */
export async function ourFaultOrTheirs(
  fault: StarchaseError,
  sql: string,
  declared: readonly number[],
  session: Session,
): Promise<StarchaseError> {
  const { code, message, hint, position } = fault;
  return session.describe(unbounded(sql), declared).then(
    () => misread(fault, position),
    (cause: unknown) => new StarchaseError(code, message, { hint, position, cause }),
  );
}

/** Has Postgres check a query, and gives the types of its parameters. See `describe` for `locate`. */
export async function parametersOf(
  sql: string,
  declared: readonly number[],
  session: Session,
  locate: (position: number) => number | undefined,
): Promise<ValueType[]> {
  const { parameters } = await describe(session, sql, declared, locate);
  return valueTypes(
    session,
    parameters.map((type) => ({ type })),
  );
}

/** The OIDs of the parameters' types, if the statement is a PREPARE that names them. */
export async function preparedTypes(statement: Node, session: Session): Promise<number[]> {
  const casts = declaredParameters(statement);
  if (casts.length === 0) return [];
  const { columns } = await describe(session, `SELECT ${casts.join(', ')}`, []);
  return columns.map(({ type }) => type);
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
