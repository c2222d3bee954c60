import { literal } from '../sql-text/quote.js';
import { selectValue, type Session } from './session.js';

/** SQL for a query's rows as one JSON array. */
export const asJson = (query: string): string =>
  `(SELECT coalesce(json_agg(found), '[]') FROM (${query}) found)`;

/** A query's rows as objects. An OID comes as a number only if it is cast to bigint. */
export async function selectRows<Row>(session: Session, query: string): Promise<Row[]> {
  return JSON.parse(await selectValue(session, `SELECT ${asJson(query)}::text`)) as Row[];
}

export const nameArray = (names: readonly (string | undefined)[]): string =>
  `ARRAY[${[...new Set(names)].flatMap((name) => (name === undefined ? [] : [literal(name)])).join()}]::name[]`;
