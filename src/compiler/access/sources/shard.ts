import { print } from '../../parse/print.js';
import { testsOf, type Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { ident } from '../../sql/quote.js';
import { inTask, rowsToChase } from '../citus.js';
import { select, type Ctes } from '../../sql/layout.js';
import { repeatedKeys } from '../rules/compared.js';
import { chaseOf, filterOfSingle, isAmong, type TableSource } from './chased.js';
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
  const from = [`${rowsToChase(plan, ctes)} AS ${ident(alias)}`];
  const where = [...plan.keyFilter.map(print), ...(reached ? [isAmong(plan, `${reached} AS repeated`)] : [])];
  const keys = select(repeatedKeys(plan.table, { alias, from, where }));
  const repeated = ctes.add(`${alias}_repeated`, repeatedComment(plan), keys, inTask(plan.table));
  const isRepeated = isAmong(plan, `${repeated} AS repeated`);
  return {
    single: {
      from,
      where: [`NOT ${isRepeated}`, ...filterOfSingle(plan, 'true'), ...conditionsOf(testsOf(prefilters))],
    },
    chase: ctes.add(`${alias}_chase`, CHASE, chaseOf(plan, { from, where: [isRepeated] })),
  };
}
