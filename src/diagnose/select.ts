import type { Session } from '../catalog/session.js';

/** Runs a SELECT of one JSON cell. Only counts may be JSON numbers: users' values must come as text. */
export async function selectJson<T>(session: Session, sql: string): Promise<T> {
  const rows = await session.select(sql);
  return JSON.parse(rows[0]?.[0] ?? 'null') as T;
}
