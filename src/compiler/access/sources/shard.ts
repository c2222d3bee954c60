import { testsOf, type Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { not, TRUE } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { select, type Ctes } from '../../sql/queries.js';
import { inTask, rowsToChase } from '../citus.js';
import { repeatedKeys } from '../rules/compared.js';
import { asRepeated, chaseOf, filterOfSingle, isAmong, type TableSource } from './chased.js';
import { CHASE, keysThatPass, REACHED, repeatedComment } from './live.js';
import { conditionsOf } from './prefilter.js';

/**
 * Counts the keys within each shard of Citus, where nothing can be materialized. With prefilters, only the keys that
 * pass are counted. A row that passes every prefilter itself has such a key, so it is known whether it stands alone.
 */
export function shardSource(plan: TablePlan, ctes: Ctes, prefilters: readonly Prefilter[]): TableSource {
  const [{ alias }] = plan.roles;
  const [first, ...others] = prefilters;
  const reached = first && ctes.add(`${alias}_reached`, REACHED, keysThatPass(plan, first, others));
  const from = [aliased(rowsToChase(plan, ctes), alias)];
  const where = [...plan.keyFilter.map(toSql), ...(reached ? [isAmong(plan, asRepeated(reached))] : [])];
  const keys = select(repeatedKeys(plan.table, { alias, from, where }));
  const repeated = ctes.add(`${alias}_repeated`, repeatedComment(plan), keys, inTask(plan.table));
  const isRepeated = isAmong(plan, asRepeated(repeated));
  return {
    single: {
      from,
      where: [not(isRepeated), ...filterOfSingle(plan, TRUE), ...conditionsOf(testsOf(prefilters))],
    },
    chase: ctes.add(`${alias}_chase`, CHASE, chaseOf(plan, { from, where: [isRepeated] })),
  };
}
