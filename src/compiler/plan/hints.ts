import { fingerprint } from '../parse/tree.js';
import type { StoredChase } from '../stored.js';
import type { Sieve } from './sieve.js';

/** What the database says of the fastest way to an answer. Whatever it says, the answer is the same. */
export interface Hints {
  /** By the table's OID. */
  readonly stores: ReadonlyMap<number, StoredChase>;
  /** The share of a table's rows that the planner expects to pass a sieve, by `nameOf` the sieve. */
  readonly selectivity: ReadonlyMap<string, number>;
}

export function nameOf({ occurrence, tests }: Sieve): string {
  const names = tests.map((test) =>
    test.kind === 'join' ? fingerprint(test.join.on) + nameOf(test.sieve) : fingerprint(test.conjuncts),
  );
  return `${occurrence.table.oid}(${names.join()})`;
}

/** Fetching a key's rows costs as much as scanning twenty, so this many must go for it to pay. */
const MOST_FETCHED = 0.08;
const FEW_ENOUGH = 0.01;
const TOO_WEAK = 0.6;
/** Each may cost a scan of its own. */
const MOST_SIEVES = 2;

/** The sieves by which to pick keys, strongest first; none if it is cheaper to group all the keys. */
export function sievesWorthUsing(sieves: readonly Sieve[], { selectivity }: Hints): Sieve[] {
  // A table that is too small to ask about is fast either way.
  const shareOf = (sieve: Sieve): number => selectivity.get(nameOf(sieve)) ?? MOST_FETCHED;
  const used: Sieve[] = [];
  let left = 1;
  for (const sieve of sieves.toSorted((a, b) => shareOf(a) - shareOf(b)).slice(0, MOST_SIEVES)) {
    if (left <= FEW_ENOUGH || shareOf(sieve) > TOO_WEAK) break;
    used.push(sieve);
    left *= shareOf(sieve);
  }
  return left <= MOST_FETCHED ? used : [];
}
