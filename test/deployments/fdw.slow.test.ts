import { afterAll, beforeAll } from 'vitest';
import type { Deployment } from '../properties/deployment.js';
import { createSql, LAYOUTS, VIEWS } from '../properties/layouts.js';
import { describeProperties } from '../properties/suite.js';
import { createDatabase } from '../support/database.js';
import { startServer, type PostgresServer } from '../support/server.js';

// A table with foreign partitions can have no unique constraint.
const layouts = LAYOUTS.filter((layout) => !layout.unique?.sales && !layout.storage?.sales);

// All three are our own: the shared server may run where it cannot reach this machine's loopback.
let servers: PostgresServer[] = [];

beforeAll(async () => {
  const settings = { enable_partitionwise_aggregate: 'on', enable_partitionwise_join: 'on' };
  servers = await Promise.all([startServer({ settings }), startServer(), startServer()]);
});

afterAll(() => Promise.all(servers.map((server) => server.destroy())));

/** Creates the facts' table on another server, and returns the SQL that makes it a partition of `sales`. */
async function remotePartition(server: PostgresServer, number: number) {
  const { url, pool } = await createDatabase(server.url);
  await pool.query(createSql(layouts[0]));
  await pool.end();
  const name = `shard_${number}`;
  return `
    CREATE SERVER ${name} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
      host '${server.host}', port '${server.port}', dbname '${new URL(url).pathname.slice(1)}', async_capable 'on');
    CREATE USER MAPPING FOR postgres SERVER ${name} OPTIONS (user 'postgres', password '${server.password}');
    CREATE FOREIGN TABLE sales_${number} PARTITION OF sales FOR VALUES WITH (MODULUS 2, REMAINDER ${number})
      SERVER ${name} OPTIONS (table_name 'sales');`;
}

function factsPartitionedBy(column: string): Deployment {
  return {
    name: `postgres_fdw, facts on two servers by ${column}`,
    async open() {
      const [head, ...shards] = servers;
      const { url, pool } = await createDatabase(head.url);
      const partitions = await Promise.all(shards.map(remotePartition));
      return {
        writer: pool,
        readerUrl: url,
        async afterCreate() {
          await pool.query(`
            CREATE EXTENSION postgres_fdw;
            ALTER TABLE sales RENAME TO local_sales;
            CREATE TABLE sales (LIKE local_sales) PARTITION BY HASH (${column});
            CREATE OR REPLACE VIEW sales_view AS ${VIEWS.sales_view};
            DROP TABLE local_sales;
            ${partitions.join('')}`);
        },
        close: () => pool.end(),
      };
    },
  };
}

// Each column is in the key of some layouts. In the others, one key's rows lie on both servers.
describeProperties(factsPartitionedBy('id'), 'cells', { layouts, runs: 1 });
describeProperties(factsPartitionedBy('store_id'), 'rows', { layouts, runs: 1 });
