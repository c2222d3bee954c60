import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Ctes } from '../../sql/queries.js';
import type { TableSource } from './chased.js';
import { countedSource, prefilteredSource } from './live.js';
import { shardSource } from './shard.js';
import { storedSource } from './stored.js';
import { splitChase } from './steady.js';
import { wholeSource } from './whole.js';

/** The SQL of the source that was planned for a table. With `steady`, those facts are split off from the chase. */
export function tableSource(plan: TablePlan, ctes: Ctes, steady?: Steady): TableSource {
  const { source } = plan;
  switch (source.kind) {
    case 'stored':
      return storedSource(plan, ctes, source, steady);
    case 'whole':
      return wholeSource(plan, ctes, steady);
    case 'counted':
      return splitChase(countedSource(plan, ctes), plan, steady);
    case 'prefiltered':
      return prefilteredSource(plan, ctes, source.prefilters);
    case 'sharded':
      return shardSource(plan, ctes, source.prefilters);
  }
}
