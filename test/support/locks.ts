import type pg from 'pg';
import { expect } from 'vitest';

/** Resolves once another session is waiting for a lock. */
export async function someoneWaits(pool: pg.Pool) {
  const waiting = `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  await expect.poll(async () => (await pool.query(waiting)).rowCount, { timeout: 60_000 }).toBeGreaterThan(0);
  return (await pool.query(waiting)).rows[0].pid as number;
}
