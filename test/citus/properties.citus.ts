import type { Deployment } from '../properties/deployment.js';
import { LAYOUTS } from '../properties/layouts.js';
import { describeProperties } from '../properties/suite.js';
import { createTenant, distribute } from './cluster.js';

function factsDistributedBy(column: string): Deployment {
  return {
    name: `Citus, facts distributed by ${column}`,
    // Citus takes no row that it could not place.
    holds: (table, row) => table !== 'sales' || row[column] !== null,
    async open() {
      const { url, pool, drop } = await createTenant();
      return {
        writer: pool,
        readerUrl: url,
        afterCreate: () => distribute(pool, 'sales', column, ['region', 'store', 'product']),
        close: drop,
      };
    },
  };
}

const fitting = (column: string) =>
  // Citus wants its distribution column in every unique constraint, and in the key that a table is partitioned by.
  LAYOUTS.filter((layout) => !layout.storage && (layout.unique?.sales?.includes(column) ?? true));

// Each column is in the key of some layouts. In the others, one key's rows lie in several shards.
for (const column of ['id', 'store_id']) {
  for (const repairs of ['cells', 'rows'] as const) {
    describeProperties(factsDistributedBy(column), repairs, { layouts: fitting(column), runs: 2 });
  }
}
