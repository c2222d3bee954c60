import { estimateOf } from '../catalog/estimate.js';
import type { Session } from '../catalog/session.js';
import { distinctValues, keyHints } from '../catalog/statistics.js';
import { storesOf } from '../catalog/stores.js';
import {
  canPrefilterShards,
  factsIn,
  isLarge,
  nameOf,
  occurrencesOf,
  plannerQuestion,
  prefiltersOf,
  type Hints,
  type Plan,
  type Prefilter,
} from '../compiler/index.js';
import { needsChase } from '../schema/schema.js';

const LARGE_SHARD = 5_000;

/** Asks which tables have a store, how the keys of the others lie, and how much the query's filters would drop. */
export async function hintsFor({ query, parameters }: Plan, session: Session, live: boolean): Promise<Hints> {
  const chased = factsIn(query).flatMap((facts) =>
    occurrencesOf(facts)
      .filter(({ table }) => needsChase(table))
      .filter((occurrence) => !occurrence.table.citus || canPrefilterShards(occurrence, facts))
      .map((occurrence) => ({ facts, occurrence, table: occurrence.table })),
  );
  const local = [...new Set(chased.map(({ table }) => table))].filter(
    (table) => !table.citus && !table.within,
  );
  const { stores, unstored } = await storesOf(session, live ? [] : local);
  if (live) for (const { oid } of local) unstored.set(oid, 'a live answer was asked for');
  const keys = await keyHints(
    session,
    local.filter((table) => isLarge(table) && !stores.has(table.oid)),
  );

  const expectedRows = async (prefilter: Prefilter): Promise<number> =>
    (await estimateOf(session, plannerQuestion(prefilter, parameters)))['Plan Rows'];
  const selectivity = new Map<string, number>();
  for (const { facts, occurrence, table } of chased) {
    const prefilters = prefiltersOf(occurrence, facts);
    if ((stores.has(table.oid) && occurrence !== facts.root) || prefilters.length === 0) continue;
    // A Citus coordinator has no statistics, so one shard stands for the table.
    const rows = table.citus ? await expectedRows({ occurrence, tests: [] }) : table.rows;
    if (table.citus ? rows < LARGE_SHARD : !isLarge(table)) continue;
    for (const prefilter of prefilters) {
      selectivity.set(nameOf(prefilter), (await expectedRows(prefilter)) / rows);
    }
  }
  const roots = [...new Set(factsIn(query).map(({ root }) => root.table))].filter(
    (table) => isLarge(table) && !table.citus,
  );
  return { stores, unstored, keys, selectivity, distinctValues: await distinctValues(session, roots) };
}
