import { isLarge, needsChase, type Column, type Table } from '../../schema/schema.js';
import type { StoredChase } from '../../schema/stored.js';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../ir/block.js';
import { tablesIn } from '../ir/cells.js';
import { canFail } from '../ir/fallible.js';
import { canPrefilterShards } from './distribution.js';
import { hasPlainKey } from './hashes.js';
import {
  prefiltersWorthProbing,
  prefiltersWorthUsing,
  shareThatPasses,
  type Hints,
  type KeyIndex,
} from './hints.js';
import type { TableChoices } from './parts.js';
import { prefiltersOf, testsJoinTo, testsOf, type Prefilter, type Test } from './prefilter.js';

/** How a table's keys with one row are told from those with several. They differ in speed, never in the answer. */
export type Source = { readonly reason: string } & (
  | /** Every key is chased, whatever its number of rows. */
    { readonly kind: 'whole'; readonly hasSingleRows: boolean }
    /** The keys are counted first. `order` is that of an index which has them all. */
  | { readonly kind: 'counted'; readonly order: readonly Column[] | undefined }
  /** Each row that passes the first prefilter is looked up in the key's index. */
  | {
      readonly kind: 'probed';
      readonly index: KeyIndex;
      readonly prefilters: readonly [Prefilter, ...Prefilter[]];
    }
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
      readonly tests: readonly Test[];
      /** Few enough keys pass the tests to be read once and kept. */
      readonly isSparse: boolean;
    }
);

/** Chasing a key costs ten times as much as counting its rows. */
const FEW_ROWS = 300;
/** Estimates of distinct values can be several times too low. */
const MANY_ROWS_PER_KEY = 10;
/** Keeping a stored key costs as much as reading ten again. */
const SPARSE = 0.1;
/** The stored keys of a smaller table are opened into their options sooner than they are tested. */
const FEWEST_TESTED = 5_000;

export const isOnCitus = (facts: Facts): boolean => occurrencesOf(facts).some(({ table }) => table.citus);

/** Picks the cheapest source. Without hints, the simplest. */
export function planSource(choices: TableChoices, facts: Facts, hints: Hints | undefined): Source {
  const { table, roles, parts, spelled } = choices;
  const [role, secondRole] = roles;
  if (table.within) {
    return { kind: 'whole', hasSingleRows: false, reason: 'it is a dependency' };
  }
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
    const tests = table.rows >= FEWEST_TESTED ? testsOf(prefilters) : [];
    const isSparse = shareThatPasses(prefilters, hints) < SPARSE;
    return { kind: 'stored', store, hasCandidates, isSieved, tests, isSparse, reason };
  }

  const isFact = roles.includes(facts.root);
  if (!isFact && !table.rules && table.rows > 0 && table.rows <= FEW_ROWS) {
    return { kind: 'whole', hasSingleRows: false, reason: 'it is small' };
  }
  const { rowsPerKey = 1, index } = hints.keys.get(table.oid) ?? {};
  const isCrowded = rowsPerKey >= MANY_ROWS_PER_KEY && !table.rules?.period;
  const mayProbe = index && !isCrowded && hasPlainKey(table);
  const [strongest, ...weaker] = mayProbe ? prefiltersWorthProbing(prefilters, hints) : [];
  if (mayProbe && strongest)
    return { kind: 'probed', index, prefilters: [strongest, ...weaker], reason: 'few rows pass the filter' };
  if (first)
    return { kind: 'prefiltered', prefilters: [first, ...others], reason: 'few keys pass the filter' };
  if (isCrowded) return { kind: 'whole', hasSingleRows: true, reason: 'its keys have many rows each' };
  if (!index) return { kind: 'counted', order: undefined, reason: countedReason(table) };
  return { kind: 'counted', order: index.order, reason: 'an index has its keys in order' };
}

const countedReason = (table: Table): string =>
  isLarge(table) && !table.rules ? 'an index on its key would be faster' : 'any key may count';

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
