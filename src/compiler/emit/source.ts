import { occurrencesOf } from '../bind/query.js';
import { sievesWorthUsing, type Hints } from '../plan/hints.js';
import { sievesOf } from '../plan/sieve.js';
import type { FactsPlan, TablePlan } from '../plan/tables.js';
import type { TableSource } from './chased.js';
import { fitsInArray, looksUpDimensions } from './joins.js';
import type { Ctes } from './layout.js';
import { groupedSource, sievedSource } from './live-source.js';
import { sievesOnJoins, testsOf } from './sieve.js';
import { storedSource } from './stored-source.js';

/** Keys are a small part of a row, and few of them repeat. */
const BYTES_PER_REPEATED_KEY = 32;

/** Picks the cheapest way to tell a table's keys with one row from those with several. Without hints, the simplest. */
export function tableSource(plan: TablePlan, facts: FactsPlan, ctes: Ctes, hints?: Hints): TableSource {
  const [role, secondRole] = plan.roles;
  if (!hints || occurrencesOf(facts).some(({ table }) => table.citus)) {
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
  const asArray = isFact && fitsInArray((plan.table.rows / 10) * BYTES_PER_REPEATED_KEY);
  return groupedSource(plan, facts, ctes, { onSingle, asArray });
}
