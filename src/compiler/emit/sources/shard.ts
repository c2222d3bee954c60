import type { Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { isAmong, type TableSource } from './chased.js';
import type { Ctes } from '../layout.js';
import { groupedSource, keysThatPass } from './live.js';
import { conditionsOf, testsOf } from './prefilter.js';

/**
 * Prefilters the facts within each shard of Citus, where nothing can be materialized: only the keys that pass are
 * counted. A row that passes every prefilter itself has such a key, so it is known whether it stands alone.
 */
export function shardSource(
  plan: TablePlan,
  ctes: Ctes,
  first: Prefilter,
  others: readonly Prefilter[],
): TableSource {
  const reached = ctes.add(
    `${plan.roles[0].alias}_reached`,
    'The keys of which some row may pass the filter.',
    keysThatPass(plan, first, others),
  );
  return groupedSource(plan, ctes, {
    onKeys: [isAmong(plan, `${reached} AS repeated`)],
    onSingle: conditionsOf(testsOf([first, ...others])),
    asArray: false,
  });
}
