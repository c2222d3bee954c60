import { occurrencesOf } from '../../ir/block.js';
import { canPrefilterShards } from '../../plan/distribution.js';
import { prefiltersWorthUsing, type Hints } from '../../plan/hints.js';
import { prefiltersOf } from '../../plan/prefilter.js';
import type { FactsPlan, TablePlan } from '../../plan/tables.js';
import type { TableSource } from './chased.js';
import { looksUpDimensions } from '../block/joins.js';
import type { Ctes } from '../layout.js';
import { dependencySource } from './dependency.js';
import { groupedSource, prefilteredSource } from './live.js';
import { shardSource } from './shard.js';
import { prefiltersOnJoins, testsOf } from './prefilter.js';
import { storedSource } from './stored.js';

/** Picks the cheapest way to tell a table's keys with one row from those with several. Without hints, the simplest. */
export function tableSource(plan: TablePlan, facts: FactsPlan, ctes: Ctes, hints?: Hints): TableSource {
  const [role, secondRole] = plan.roles;
  if (plan.table.within) return dependencySource(plan, ctes);
  // A history's rows are compared by their periods, which these ways of counting them would leave out.
  const mayPrefilter = !plan.table.rules?.period;
  if (!hints || occurrencesOf(facts).some(({ table }) => table.citus)) {
    const [first, ...others] =
      hints && canPrefilterShards(role, facts) ? prefiltersWorthUsing(prefiltersOf(role, facts), hints) : [];
    if (first && mayPrefilter) return shardSource(plan, ctes, first, others);
    return groupedSource(plan, ctes, { onSingle: [], asArray: false });
  }

  // Roles share their options, so what one role cannot use, another may need.
  const prefilters = secondRole ? [] : prefiltersOf(role, facts);
  const isFact = role === facts.root && !secondRole;
  const onSingle = isFact && looksUpDimensions(facts) ? prefiltersOnJoins(facts) : [];

  const store = hints.stores.get(plan.table.oid);
  if (store) return storedSource(plan, ctes, { store, tests: testsOf(prefilters), onSingle });
  const [first, ...others] = prefiltersWorthUsing(prefilters, hints);
  if (first && mayPrefilter) return prefilteredSource(plan, ctes, first, others);
  return groupedSource(plan, ctes, { onSingle, asArray: true });
}
