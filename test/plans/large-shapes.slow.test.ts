/** The SQL that only large tables get, held to the oracle: small tables, whose statistics say that they are large. */
import { expect } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { oneServer, type Deployment } from '../properties/deployment.js';
import { LAYOUTS } from '../properties/layouts.js';
import { describeProperties } from '../properties/suite.js';

interface Shape {
  name: string;
  /** Run once, given the facts' key. */
  prepare: (key: string[]) => string;
  stored?: boolean;
  /** What the SQL of a plain sum must have, and must not. */
  has: string[];
  lacks: string;
}

const SHAPES: Shape[] = [
  {
    name: 'an index on the key',
    prepare: (key) => `CREATE INDEX ON sales (${key.toReversed()})`,
    has: ['read the index', 'steady_facts'],
    lacks: 'sales_extremes',
  },
  {
    name: 'many rows for each key',
    prepare: (key) => `ALTER TABLE sales ${key.map((column) => `ALTER ${column} SET (n_distinct = 2)`)}`,
    has: ['steady_facts'],
    lacks: 'sales_repeated',
  },
  {
    name: 'a store',
    prepare: () => '',
    stored: true,
    has: ['sales_sieve', 'steady_facts'],
    lacks: '_repeated',
  },
];

const large = ({ name, prepare, stored, has, lacks }: Shape, repairs: string): Deployment => ({
  name: `large facts with ${name}`,
  async open() {
    const site = await oneServer.open();
    let db: Starchase;
    const pretend = `UPDATE pg_class SET reltuples = 60000, relpages = 1 WHERE oid = 'sales'::regclass`;
    return {
      ...site,
      async afterCreate(config) {
        db = await connect({ config, pool: site.writer });
        const key = config.keys.sales as string[];
        await site.writer.query(`
          ALTER TABLE sales SET (autovacuum_enabled = false); ${prepare(key)};
          INSERT INTO sales (${key}) VALUES (${key.map(() => "'1'")}); INSERT INTO store (store_id) VALUES (1);
          ANALYZE sales, store; ${pretend}`);
        if (stored) await db.createStore();
        const { sql } = await db.rewrite(
          'SELECT city, sum(qty) FROM sales JOIN store USING (store_id) GROUP BY 1',
        );
        for (const text of has)
          expect(sql.includes(text)).toBe(repairs === 'cells' || text !== 'steady_facts');
        expect(sql).not.toContain(lacks);
      },
      async afterLoad() {
        await site.writer.query('ANALYZE store, product, region');
        if (!stored) return;
        await db.refreshStore();
        await site.writer.query('UPDATE sales t SET id = id WHERE hashtext(t::text) % 5 = 0');
      },
    };
  },
});

const layouts = LAYOUTS.slice(0, 3);
for (const shape of SHAPES) describeProperties(large(shape, 'cells'), 'cells', { runs: 3, layouts });
describeProperties(large(SHAPES[1], 'rows'), 'rows', { runs: 3, layouts });
