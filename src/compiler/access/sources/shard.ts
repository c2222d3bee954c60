import { testsOf, type Prefilter } from '../../plan/prefilter.js';
import { not, TRUE } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { select, type Ctes } from '../../sql/queries.js';
import { inTask, rowsToChase } from '../citus.js';
import { PlannedRows, type TableSource } from './chased.js';
import { CHASE, keysThatPass, REACHED, repeatedComment } from './live.js';
import { conditionsOf } from './prefilter.js';

/**
 * Counts the keys within each shard of Citus, where nothing can be materialized. With prefilters, only the keys that
 * pass are counted. A row that passes every prefilter itself has such a key, so it is known whether it stands alone.
 */
export function shardSource(rows: PlannedRows, ctes: Ctes, prefilters: readonly Prefilter[]): TableSource {
  const { alias, table, plan } = rows;
  const [first, ...others] = prefilters;
  const reached = first && ctes.add(`${alias}_reached`, REACHED, keysThatPass(rows, first, others));
  const from = [aliased(rowsToChase(plan, ctes), alias)];
  const keys = rows.repeatedKeys({
    from,
    where: [...rows.keyFilter, reached ? rows.isAmong(reached) : TRUE],
  });
  const isRepeated = rows.isAmong(
    ctes.add(`${alias}_repeated`, repeatedComment(rows), select(keys), inTask(table)),
  );
  return {
    single: { from, where: [not(isRepeated), ...rows.filter(TRUE), ...conditionsOf(testsOf(prefilters))] },
    chase: ctes.add(`${alias}_chase`, CHASE, rows.chase({ from, where: [isRepeated] })),
  };
}
