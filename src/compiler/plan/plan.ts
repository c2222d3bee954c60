import type { OperatorTree } from '../ir/operators.js';
import { capShares } from './passes/cap-shares.js';
import { collapseAggregates } from './passes/collapse-aggregates.js';
import { combineSums } from './passes/combine-sums.js';
import { decorrelate } from './passes/decorrelate.js';
import { factorConditions } from './passes/factor-conditions.js';
import { filterBeforeSubqueries, postponeFailures } from './passes/failures.js';
import { findUniqueSides } from './passes/find-unique-sides.js';
import { formBlocks } from './passes/form-blocks.js';
import { joinWindowTotals } from './passes/join-window-totals.js';
import { listValues } from './passes/list-values.js';
import { maskTies } from './passes/mask-ties.js';
import { narrowTotals } from './passes/narrow-totals.js';
import type { Pass, Planning } from './passes/planning.js';
import { pruneColumns } from './passes/prune-columns.js';
import { pushdownPredicates } from './passes/pushdown-predicates.js';
import { reduceSemijoins } from './passes/reduce-semijoins.js';
import { splitAggregates } from './passes/split-aggregates.js';
import { witnessExtremes } from './passes/witness-extremes.js';

/** In the order in which they run. test/planner/order.test.ts moves each, and shows what its comment says would be lost. */
export const PASSES: Readonly<Record<string, Pass>> = {
  // First, since decorrelate and pushdownPredicates see an equality only outside an OR.
  factorConditions,
  // decorrelate copies the outer rows to list their values, and no later filter reaches that copy.
  filterBeforeSubqueries,
  // The passes below take each input to stand alone, and would put an outer column into a scan.
  decorrelate,
  // pushdownPredicates puts computed columns into their scans, from where they cannot be moved.
  postponeFailures,
  // It leaves aggregates straight over scans, the only place where combineSums can add a ratio.
  pushdownPredicates,
  // Neither looks inside an expression that has an equivalent, and a share may hold a sum of sums.
  combineSums,
  // It knows a total by its window, which joinWindowTotals replaces.
  capShares,
  // listValues has a rule for the groupings that it makes, and narrowTotals would take its windows for running totals.
  joinWindowTotals,
  listValues,
  // It leaves the sum of an average for collapseAggregates to take to the facts.
  narrowTotals,
  // A window's total groups a copy of its input. Unread windows in that copy would stop collapseAggregates.
  pruneColumns,
  // After pushdownPredicates, which can make one scan of both sides only while the subquery is a scan.
  reduceSemijoins,
  // witnessExtremes needs a sum straight over a scan.
  collapseAggregates,
  witnessExtremes,
  // After those two, which do not look through its lookups for the grouping below them.
  splitAggregates,
  // Before findUniqueSides, whose marks it would drop.
  maskTies,
  // By its marks the next pass drops unread left joins. They go no further, since `mapInputs` does not keep them.
  findUniqueSides,
  // A scan loses its unread columns and joins here, which a block no longer can.
  pruneColumnsAgain: pruneColumns,
  // Last, since no other pass looks into a block.
  formBlocks,
};

export function planQuery(query: OperatorTree, planning: Planning): OperatorTree {
  return Object.values(PASSES).reduce((planned, pass) => pass(planned, planning), query);
}
