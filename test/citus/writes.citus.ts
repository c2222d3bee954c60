import { expect, it, onTestFinished } from 'vitest';
import { connect } from '../../src/index.js';
import { createTenant, distribute } from './cluster.js';

// Citus has no snapshot across tasks. A chase in two of them would now and then count a key twice, or not at all.
it.for(['id', 'shop_id'])(
  'counts a key once while it gains and loses rows, distributed by %s',
  async (column) => {
    const { pool, drop } = await createTenant();
    onTestFinished(drop);
    await pool.query(`
    CREATE TABLE shop AS SELECT 1 AS shop_id, 'Paris' AS city, false AS is_copy;
    CREATE TABLE sales AS SELECT id, 1 AS shop_id, false AS is_copy FROM generate_series(1, 100) id`);
    await distribute(pool, 'sales', column, ['shop']);
    const db = await connect({ config: { keys: { sales: ['id'], shop: ['shop_id'] } }, pool });
    const { sql } = await db.rewrite(
      'SELECT city, count(*) FROM sales JOIN shop USING (shop_id) GROUP BY city',
    );

    let isReading = true;
    async function keepWriting(table: string, row: string) {
      while (isReading) {
        await pool.query(`INSERT INTO ${table} VALUES (${row}, true)`);
        await pool.query(`DELETE FROM ${table} WHERE is_copy`);
      }
    }
    const writers = [keepWriting('sales', '7, 1'), keepWriting('shop', `1, 'Paris'`)];
    const answers = new Set<string>();
    try {
      for (let run = 0; run < 100; run++) answers.add(JSON.stringify((await pool.query(sql)).rows));
    } finally {
      isReading = false;
      await Promise.all(writers);
    }
    expect([...answers].map((rows) => JSON.parse(rows))).toEqual([
      [{ city: 'Paris', count_glb: '100', count_lub: '100', tight: true }],
    ]);
  },
);
