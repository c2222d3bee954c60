import { estimateOf } from '../catalog/estimate.js';
import type { Session } from '../catalog/session.js';
import { distinctValues, rowsForEachKey } from '../catalog/statistics.js';
import { storesOf } from '../catalog/stores.js';
import { hintQuestions, type Hints, type Plan } from '../compiler/index.js';
import { isLarge } from '../schema/schema.js';

const LARGE_SHARD = 5_000;

/** Asks which tables have a store, how many rows the keys of the others have, and how much the query's filters would drop. */
export async function hintsFor(plan: Plan, session: Session, live: boolean): Promise<Hints> {
  const { scans, roots } = hintQuestions(plan);
  const local = [...new Set(scans.map(({ table }) => table))].filter(
    (table) => !table.citus && !table.within,
  );
  const { stores, unstored } = await storesOf(session, live ? [] : local);
  if (live) for (const { oid } of local) unstored.set(oid, 'a live answer was asked for');
  const rowsPerKey = await rowsForEachKey(
    session,
    local.filter((table) => isLarge(table) && !stores.has(table.oid)),
  );

  const expectedRows = async (sql: string): Promise<number> => (await estimateOf(session, sql))['Plan Rows'];
  const selectivity = new Map<string, number>();
  for (const { table, isRoot, allRows, prefilters } of scans) {
    if ((stores.has(table.oid) && !isRoot) || prefilters.length === 0) continue;
    // A Citus coordinator has no statistics, so one shard stands for the table.
    const rows = table.citus ? await expectedRows(allRows()) : table.rows;
    if (table.citus ? rows < LARGE_SHARD : !isLarge(table)) continue;
    for (const { name, passingRows } of prefilters)
      selectivity.set(name, (await expectedRows(passingRows())) / rows);
  }
  const large = roots.filter((table) => isLarge(table) && !table.citus);
  return { stores, unstored, rowsPerKey, selectivity, distinctValues: await distinctValues(session, large) };
}
