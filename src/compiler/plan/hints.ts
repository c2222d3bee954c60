import type { StoredChase } from '../../schema/stored.js';
import { fingerprint } from '../parse/tree.js';
import type { Prefilter } from './prefilter.js';

/** What the database says of the fastest way to an answer. Whatever it says, the answer is the same. */
export interface Hints {
  /** By the table's OID. */
  readonly stores: ReadonlyMap<number, StoredChase>;
  /** Why each other table is not answered from a store. */
  readonly unstored: ReadonlyMap<number, string>;
  /** For large tables: by the statistics, how many rows a key has on average. It errs on the low side. */
  readonly rowsPerKey: ReadonlyMap<number, number>;
  /** For large tables of facts: by the statistics, the number of values in each column. */
  readonly distinctValues: ReadonlyMap<number, ReadonlyMap<string, number>>;
  /** The share of a table's rows that the planner expects to pass a prefilter, by `nameOf` the prefilter. */
  readonly selectivity: ReadonlyMap<string, number>;
}

export const shareThatPasses = (prefilters: readonly Prefilter[], { selectivity }: Hints): number =>
  prefilters.reduce((share, prefilter) => share * (selectivity.get(nameOf(prefilter)) ?? 1), 1);

export function nameOf({ occurrence, tests }: Prefilter): string {
  const names = tests.map((test) =>
    test.kind === 'join' ? fingerprint(test.join.on) + nameOf(test.prefilter) : fingerprint(test.conjuncts),
  );
  return `${occurrence.table.oid}(${names.join()})`;
}

/** Fetching a key's rows costs many times as much as scanning them, so no more than this share may pass. */
const MOST_FETCHED = 0.1;
const FEW_ENOUGH = 0.01;
const TOO_WEAK = 0.6;
/** Each may cost a scan of its own. */
const MOST_PREFILTERS = 2;

/** The prefilters by which to pick keys, strongest first; none if it is cheaper to group all the keys. */
export function prefiltersWorthUsing(prefilters: readonly Prefilter[], { selectivity }: Hints): Prefilter[] {
  // A table that is too small to ask about is fast either way.
  const shareOf = (prefilter: Prefilter): number => selectivity.get(nameOf(prefilter)) ?? MOST_FETCHED;
  const used: Prefilter[] = [];
  let left = 1;
  for (const prefilter of prefilters.toSorted((a, b) => shareOf(a) - shareOf(b)).slice(0, MOST_PREFILTERS)) {
    if (left <= FEW_ENOUGH || shareOf(prefilter) > TOO_WEAK) break;
    used.push(prefilter);
    left *= shareOf(prefilter);
  }
  return left <= MOST_FETCHED ? used : [];
}
