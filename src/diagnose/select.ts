import type { Session } from '../catalog/session.js';
import { MARKER } from '../sql-text/marker.js';
import { literal } from '../sql-text/quote.js';

/**
 * Runs a SELECT of one JSON cell. Only counts may be JSON numbers: users' values must come as text.
 * The marker gets it past a starchase proxy, which would otherwise hide the duplicates that it counts.
 */
export async function selectCell<T>(session: Session, sql: string): Promise<T> {
  const rows = await session.select(
    `WITH starchase AS (SELECT ${literal(MARKER)}) SELECT * FROM (${sql}) found`,
  );
  return JSON.parse(rows[0]?.[0] ?? 'null') as T;
}
