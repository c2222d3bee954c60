import { Kysely, sql } from 'kysely';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { StarchaseDialect, type StarchaseDialectConfig } from '../../src/kysely.js';
import { SHOP_CONFIG as config, useWarehouse } from '../compiler/warehouse.js';

const shop = useWarehouse();

function open(settings: Partial<StarchaseDialectConfig> = {}) {
  const pool = new pg.Pool({ connectionString: shop.database.url, max: 1 });
  const db = new Kysely<any>({ dialect: new StarchaseDialect({ pool, config, ...settings }) });
  onTestFinished(() => db.destroy());
  return db;
}

const byCity = (db: Kysely<any>) =>
  db
    .selectFrom('sales')
    .innerJoin('store', 'store.store_id', 'sales.store_id')
    .select(({ fn }) => ['city', fn.sum('amount').as('total')])
    .where('amount', '>', 1)
    .groupBy('city');

const PARIS = { city: 'Paris', total_glb: '12', total_lub: '113', tight: true };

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
  const refused = db.selectFrom('sales').select(sql`stddev(amount)`.as('spread'));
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
