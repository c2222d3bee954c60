import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Ctes } from '../../sql/queries.js';
import { PlannedRows, type TableSource } from './chased.js';
import { countedSource, prefilteredSource } from './live.js';
import { shardSource } from './shard.js';
import { storedSource } from './stored.js';
import { splitChase } from './steady.js';
import { wholeSource } from './whole.js';

/** The SQL of the source that was planned for a table. With `steady`, those facts are split off from the chase. */
export function tableSource(plan: TablePlan, ctes: Ctes, steady?: Steady): TableSource {
  const [rows, { source }] = [new PlannedRows(plan), plan];
  switch (source.kind) {
    case 'stored':
      return storedSource(rows, ctes, source, steady);
    case 'whole':
      return wholeSource(rows, ctes, steady);
    case 'counted':
      return splitChase(countedSource(rows, ctes), rows, steady);
    case 'prefiltered':
      return prefilteredSource(rows, ctes, source.prefilters);
    case 'sharded':
      return shardSource(rows, ctes, source.prefilters);
  }
}
