import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import type { Kysely } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { StarchaseDialectConfig } from '../../src/kysely.js';
import { SHOP_CONFIG as config, useWarehouse } from '../compiler/warehouse.js';
import { eventually } from '../proxy/support/proxy.js';
import { createFolder } from '../support/cli.js';

const shop = useWarehouse();
const fromRoot = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const folder = createFolder();
symlinkSync(fromRoot('node_modules'), join(folder.path, 'node_modules'));
afterAll(folder.remove);

const byCity = (db: Kysely<any>) =>
  db
    .selectFrom('sales')
    .innerJoin('store', 'store.store_id', 'sales.store_id')
    .select(({ fn }) => ['city', fn.sum('amount').as('total')])
    .where('amount', '>', 1)
    .groupBy('city');

const PARIS = { city: 'Paris', total_glb: '12', total_lub: '113', tight: true };

describe.each(['kysely-oldest', 'kysely-newest'])('%s', (version) => {
  let kysely: typeof import('kysely');
  let sql: typeof kysely.sql;
  let StarchaseDialect: typeof import('../../src/kysely.js').StarchaseDialect;

  beforeAll(async () => {
    const outfile = join(folder.path, `${version}.mjs`);
    await build({
      entryPoints: [fromRoot('src/kysely.ts')],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
      alias: { kysely: version },
    });
    ({ StarchaseDialect } = await import(outfile));
    kysely = await import(version);
    ({ sql } = kysely);
  });

  function open(settings: Partial<StarchaseDialectConfig> = {}) {
    const pool = new pg.Pool({ connectionString: shop.database.url, max: 1 });
    const db = new kysely.Kysely<any>({ dialect: new StarchaseDialect({ pool, config, ...settings }) });
    onTestFinished(() => db.destroy());
    return db;
  }

  it('bounds built and raw queries', async () => {
    const db = open();
    expect(await byCity(db).execute()).toEqual([PARIS]);
    const raw = await sql`select max(amount) from sales where id = ${3}`.execute(db);
    expect(raw.rows).toEqual([{ max_glb: 5, max_lub: 6, tight: true }]);
  });

  it('works in transactions, and passes writes on', async () => {
    const db = open();
    const transaction = await db.startTransaction().execute();
    const { numDeletedRows } = await transaction
      .deleteFrom('store')
      .where('city', '=', 'Lyon')
      .executeTakeFirst();
    expect(numDeletedRows).toBe(1n);
    expect(await byCity(transaction).execute()).toEqual([{ ...PARIS, total_glb: '112' }]);
    await transaction.rollback().execute();
    expect(await byCity(db).execute()).toEqual([PARIS]);
  });

  it('streams, and frees the connection after a refusal', async () => {
    const db = open();
    const refused = db.selectFrom('sales').select(sql`sum(amount * random())`.as('spread'));
    await expect(refused.stream().next()).rejects.toMatchObject({ code: '0A000' });
    const rows = [];
    for await (const row of byCity(db).stream(1)) rows.push(row);
    expect(rows).toEqual([PARIS]);
  });

  it('takes options, and hands on notes', async () => {
    const notes: string[] = [];
    const db = open({ answers: 'possible', bounds: 'lub', onNote: (note) => notes.push(note) });
    expect(
      await byCity(db)
        .having(sql`count(*)`, '>', 2)
        .execute(),
    ).toEqual([{ city: 'Paris', total: '113' }]);
    expect(notes).toEqual([expect.stringContaining('HAVING')]);
  });

  describe.runIf(version === 'kysely-newest')('an aborted query is cancelled, with a pool of one', () => {
    const SLOW = 'select sum(amount) from sales where slow(id)';
    beforeAll(async () => {
      await shop.database.pool.query(
        "CREATE FUNCTION slow(int) RETURNS bool STABLE LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(200); RETURN true; END'",
      );
    });
    const sleepers = async () =>
      (
        await shop.database.pool.query(
          "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()",
        )
      ).rowCount;
    function start(
      db: Kysely<any>,
      controller: AbortController,
      inflightQueryAbortStrategy = 'cancel query',
    ) {
      const options = { signal: controller.signal, inflightQueryAbortStrategy };
      return expect((sql.raw(SLOW) as any).execute(db, options)).rejects.toMatchObject({
        name: 'AbortError',
      });
    }

    it('while it runs', async () => {
      const [db, controller] = [open(), new AbortController()];
      const aborted = start(db, controller);
      await eventually(sleepers).toBe(1);
      controller.abort();
      await aborted;
      expect(await byCity(db).execute()).toEqual([PARIS]);
      await db.destroy();
      expect(await sleepers()).toBe(0);
    });

    it('while it is being rewritten', async () => {
      const controller = new AbortController();
      const pool = new pg.Pool({ connectionString: shop.database.url, max: 1 });
      // Holds the first lookup back until a cancel request has come and gone.
      pool.once('connect', (client) => {
        const { query } = client;
        client.query = (async (...request: any[]) => {
          client.query = query;
          controller.abort();
          await new Promise((resolve) => setTimeout(resolve, 500));
          return query.apply(client, request as any);
        }) as any;
      });
      const db = open({ pool });
      await start(db, controller);
      await db.destroy();
      expect(await sleepers()).toBe(0);
    });
  });
});
