import { expect } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { oneServer, type Deployment } from '../properties/deployment.js';
import { describeProperties } from '../properties/suite.js';

/** Each warehouse is refreshed into the store, and then about a quarter of its keys are logged again. */
const stored: Deployment = {
  name: 'with a stored m-Chase',
  async open() {
    const site = await oneServer.open();
    let db: Starchase;
    return {
      ...site,
      async afterCreate(config) {
        db = await connect({ config, pool: site.writer });
        await db.createStore();
      },
      async afterLoad(config) {
        const changes = (await db.refreshStore()).filter(({ action }) => action !== 'skipped');
        expect(changes.length).toBeGreaterThan(0);
        for (const { table } of changes) {
          const [column] = config.keys[table.replace('public.', '')];
          await site.writer.query(
            `UPDATE ${table} t SET ${column} = ${column} WHERE hashtext(t::text) % 5 = 0`,
          );
        }
        expect((await db.rewrite(`SELECT count(*) FROM ${changes[0].table}`)).sql).toContain(
          'starchase_store',
        );
      },
    };
  },
};

describeProperties(stored, 'cells', { runs: 1 });
describeProperties(stored, 'rows', { runs: 1 });
