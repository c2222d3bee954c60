import type { Query } from '../ir/operators.js';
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

export const PASSES: Readonly<Record<string, Pass>> = {
  factorConditions,
  filterBeforeSubqueries,
  decorrelate,
  postponeFailures,
  pushdownPredicates,
  combineSums,
  capShares,
  joinWindowTotals,
  listValues,
  narrowTotals,
  pruneColumns,
  reduceSemijoins,
  collapseAggregates,
  witnessExtremes,
  splitAggregates,
  maskTies,
  findUniqueSides,
  pruneColumnsAgain: pruneColumns,
  formBlocks,
};

export function planQuery(query: Query, planning: Planning): Query {
  return Object.values(PASSES).reduce((planned, pass) => pass(planned, planning), query);
}
