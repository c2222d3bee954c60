import { isLarge, needsChase, type Column } from '../../schema/schema.js';
import type { StoredChase } from '../../schema/stored.js';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../ir/block.js';
import { tablesIn } from '../ir/cells.js';
import { canFail } from '../ir/fallible.js';
import { canPrefilterShards } from './distribution.js';
import { prefiltersWorthUsing, shareThatPasses, type Hints } from './hints.js';
import type { TableChoices } from './parts.js';
import { prefiltersOf, testsJoinTo, testsOf, type Prefilter, type Test } from './prefilter.js';

/** How a table's keys with one row are told from those with several. They differ in speed, never in the answer. */
export type Source = { readonly reason: string } & (
  | /** Every key is chased, whatever its number of rows. */
    { readonly kind: 'whole' }
    /** All keys are counted first, and those with several rows are chased. */
  | { readonly kind: 'counted' }
  /** Only the keys that pass these prefilters are counted. */
  | { readonly kind: 'prefiltered'; readonly prefilters: readonly [Prefilter, ...Prefilter[]] }
  /** Counted in plain SQL, which Citus can run within each shard. There may be no prefilter. */
  | { readonly kind: 'sharded'; readonly prefilters: readonly Prefilter[] }
  /** `hasCandidates` says that the store holds every column that is read, and not just the keys. */
  | {
      readonly kind: 'stored';
      readonly store: StoredChase;
      readonly hasCandidates: boolean;
      readonly isSieved: boolean;
      /** A stored key that cannot pass these is dropped before its candidates are combined. */
      readonly tests: readonly Test[];
      /** So few pass that the steady keys and the others are read in one scan, and kept, instead of in two. */
      readonly isSparse: boolean;
    }
);

/** Estimates of distinct values can be several times too low. */
const MANY_ROWS_PER_KEY = 10;
/** Keeping a stored key costs as much as reading ten again. */
const SPARSE = 0.1;

export const isOnCitus = (facts: Facts): boolean => occurrencesOf(facts).some(({ table }) => table.citus);

/** Picks the cheapest source. Without hints, the simplest. */
export function planSource(choices: TableChoices, facts: Facts, hints: Hints | undefined): Source {
  const { table, roles, parts, spelled } = choices;
  const [role, secondRole] = roles;
  if (table.within) return { kind: 'whole', reason: 'it is a dependency' };
  // Roles share their options, so what one role cannot use, another may need.
  const prefilters = secondRole ? [] : prefiltersOf(role, facts);
  // A history's rows are compared by their periods, which a count of them would leave out.
  const [first, ...others] = hints && !table.rules?.period ? prefiltersWorthUsing(prefilters, hints) : [];
  if (!hints || isOnCitus(facts)) {
    const usable = first && canPrefilterShards(role, facts) ? [first, ...others] : [];
    return { kind: 'sharded', prefilters: usable, reason: 'Citus holds a table of the query' };
  }

  const store = hints.stores.get(table.oid);
  if (store) {
    const isStored = (column: Column): boolean =>
      store.columns.includes(column.name) && !spelled.includes(column);
    const hasCandidates = parts.every(({ columns }) => columns.every(isStored));
    const reason = hasCandidates
      ? 'its store is current'
      : 'its store is current, but lacks a column that is read';
    const isSieved = store.hasSieve && isLarge(table);
    // A dimension's stored keys are too few to be worth testing.
    const tests = role === facts.root && isLarge(table) ? testsOf(prefilters) : [];
    const isSparse = shareThatPasses(prefilters, hints) < SPARSE;
    return { kind: 'stored', store, hasCandidates, isSieved, tests, isSparse, reason };
  }

  const isCrowded = (hints.rowsPerKey.get(table.oid) ?? 1) >= MANY_ROWS_PER_KEY && !table.rules?.period;
  if (first)
    return { kind: 'prefiltered', prefilters: [first, ...others], reason: 'few keys pass the filter' };
  if (isCrowded) return { kind: 'whole', reason: 'its keys have many rows each' };
  return { kind: 'counted', reason: 'any key may count' };
}

/**
 * The planner has no statistics on chased dimensions, so for an inner join it would sort or hash the facts, and no
 * parallel worker can read a CTE. So facts are dropped by prefilters, which it can judge, and the dimensions are only
 * looked up: as arrays, which workers can read, by left joins, which keep its estimate.
 */
export const looksUpDimensions = (facts: Facts): boolean =>
  !isOnCitus(facts) && facts.joins.some(({ occurrence }) => needsChase(occurrence.table));

/** What the dimensions' filters say of a fact that has one row. */
export function testsOnJoins(facts: Facts): Test[] {
  const isInTwoRoles = ({ table }: Occurrence): boolean => table === facts.root.table && needsChase(table);
  if (!looksUpDimensions(facts) || facts.joins.some(({ occurrence }) => isInTwoRoles(occurrence))) return [];
  return testsOf(prefiltersOf(facts.root, facts)).filter(({ kind }) => kind === 'join');
}

/** Looking a key up costs as much as reading several. */
const KEYS_FOR_EACH_FACT = 4;

/** The joins to dimensions that are far larger than the facts that pass. Only the keys that those reach are read. */
export function joinsToNarrow(facts: Facts, hints: Hints): KeyJoin[] {
  const { root, joins } = facts;
  const occurrences = occurrencesOf(facts);
  const isAlone = (occurrence: Occurrence): boolean =>
    occurrences.every((other) => other === occurrence || other.table !== occurrence.table);
  if (!looksUpDimensions(facts) || root.table.rows <= 0 || !isAlone(root)) return [];
  const prefilters = prefiltersOf(root, facts);
  const passing = root.table.rows * shareThatPasses(prefilters, hints);
  // A dimension's own filter drops about as many of its keys as of the facts.
  const keysThatPass = (dimension: Occurrence): number => {
    const own = prefilters.filter(({ tests }) => tests.some((test) => testsJoinTo(dimension, test)));
    return dimension.table.rows * shareThatPasses(own, hints);
  };
  return joins.filter(
    ({ occurrence, inputs, on }) =>
      needsChase(occurrence.table) &&
      !occurrence.table.within &&
      isLarge(occurrence.table) &&
      keysThatPass(occurrence) > passing * KEYS_FOR_EACH_FACT &&
      isAlone(occurrence) &&
      tablesIn(inputs, occurrences).length === 1 &&
      tablesIn(inputs, [root]).length === 1 &&
      !on.some((condition) => canFail(condition, occurrences)),
  );
}
