import { expect, onTestFinished, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startPgBouncer } from './support/pgbouncer.js';
import { lacks } from './support/programs.js';
import { startProxy } from './support/proxy.js';
import { REFUSED, TOTAL, WAREHOUSE } from './support/warehouse.js';
import { query, run, SYNC, WireClient } from './support/wire.js';

test.skipIf(lacks('pgbouncer'))('eight clients share two server connections, by transaction', async () => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  await database.pool.query(WAREHOUSE);
  const pooler = await startPgBouncer(database.url, { pool_mode: 'transaction', default_pool_size: 2 });
  onTestFinished(() => pooler.stop());
  const proxy = await startProxy(pooler.url);
  onTestFinished(() => proxy.stop());

  const RANGE = 'D:122,132,t';
  const work = async (id: number) => {
    const client = await WireClient.open(proxy.url);
    for (let round = 0; round < 8; round++) {
      expect(await client.ask(query(TOTAL))).toBe(`T ${RANGE} C Z:I`);
      expect(await client.ask(run(`SELECT ${id}`), SYNC, run(TOTAL), SYNC)).toBe(
        `1 2 D:${id} C Z:I 1 2 ${RANGE} C Z:I`,
      );
      expect(await client.ask(query(`SET LOCAL starchase.bounds = glb; ${TOTAL}`))).toBe('C T D:122 C Z:I');
      expect(await client.ask(query(REFUSED))).toBe('E:0A000 Z:I');
      expect(await client.ask(run('SELECT sum(nope) FROM sales'), SYNC)).toBe('E:42703 Z:I');
    }
  };
  await Promise.all([...Array(8).keys()].map(work));
});
