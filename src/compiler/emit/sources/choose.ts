import { occurrencesOf } from '../../bind/query.js';
import { canSieveShards } from '../../plan/distribution.js';
import { sievesWorthUsing, type Hints } from '../../plan/hints.js';
import { sievesOf } from '../../plan/sieve.js';
import type { FactsPlan, TablePlan } from '../../plan/tables.js';
import type { TableSource } from './chased.js';
import { looksUpDimensions } from '../joins.js';
import type { Ctes } from '../layout.js';
import { groupedSource, sievedSource } from './live.js';
import { shardSource } from './shard.js';
import { sievesOnJoins, testsOf } from './sieve.js';
import { storedSource } from './stored.js';

/** Picks the cheapest way to tell a table's keys with one row from those with several. Without hints, the simplest. */
export function tableSource(plan: TablePlan, facts: FactsPlan, ctes: Ctes, hints?: Hints): TableSource {
  const [role, secondRole] = plan.roles;
  if (!hints || occurrencesOf(facts).some(({ table }) => table.citus)) {
    const [first, ...others] =
      hints && canSieveShards(role, facts)
        ? sievesWorthUsing(sievesOf(role, facts, facts.repairs), hints)
        : [];
    if (first) return shardSource(plan, facts, ctes, first, others);
    return groupedSource(plan, facts, ctes, { onSingle: [], asArray: false });
  }

  // Roles share their options, so what one role cannot use, another may need.
  const sieves = secondRole ? [] : sievesOf(role, facts, facts.repairs);
  const isFact = role === facts.root && !secondRole;
  const onSingle = isFact && looksUpDimensions(facts) ? sievesOnJoins(facts) : [];

  const store = hints.stores.get(plan.table.oid);
  if (store) return storedSource(plan, facts, ctes, { store, tests: testsOf(sieves), onSingle });
  const [first, ...others] = sievesWorthUsing(sieves, hints);
  if (first) return sievedSource(plan, facts, ctes, first, others);
  return groupedSource(plan, facts, ctes, { onSingle, asArray: true });
}
