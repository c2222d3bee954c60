import { occurrencesOf } from '../../ir/block.js';
import { canPrefilterShards } from '../../plan/distribution.js';
import { prefiltersWorthUsing, type Hints } from '../../plan/hints.js';
import { prefiltersOf } from '../../plan/prefilter.js';
import type { FactsPlan, TablePlan } from '../../plan/tables.js';
import type { TableSource } from './chased.js';
import { looksUpDimensions } from '../block/joins.js';
import type { Ctes } from '../layout.js';
import { groupedSource, prefilteredSource } from './live.js';
import { shardSource } from './shard.js';
import { prefiltersOnJoins, testsOf } from './prefilter.js';
import { storedSource } from './stored.js';

/** Picks the cheapest way to tell a table's keys with one row from those with several. Without hints, the simplest. */
export function tableSource(plan: TablePlan, facts: FactsPlan, ctes: Ctes, hints?: Hints): TableSource {
  const [role, secondRole] = plan.roles;
  if (!hints || occurrencesOf(facts).some(({ table }) => table.citus)) {
    const [first, ...others] =
      hints && canPrefilterShards(role, facts)
        ? prefiltersWorthUsing(prefiltersOf(role, facts, facts.repairs), hints)
        : [];
    if (first) return shardSource(plan, facts, ctes, first, others);
    return groupedSource(plan, facts, ctes, { onSingle: [], asArray: false });
  }

  // Roles share their options, so what one role cannot use, another may need.
  const prefilters = secondRole ? [] : prefiltersOf(role, facts, facts.repairs);
  const isFact = role === facts.root && !secondRole;
  const onSingle = isFact && looksUpDimensions(facts) ? prefiltersOnJoins(facts) : [];

  const store = hints.stores.get(plan.table.oid);
  if (store) return storedSource(plan, facts, ctes, { store, tests: testsOf(prefilters), onSingle });
  const [first, ...others] = prefiltersWorthUsing(prefilters, hints);
  if (first) return prefilteredSource(plan, facts, ctes, first, others);
  return groupedSource(plan, facts, ctes, { onSingle, asArray: true });
}
