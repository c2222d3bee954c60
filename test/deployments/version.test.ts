import { expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';

const wanted = process.env.TEST_POSTGRES_MAJOR;

it.runIf(wanted)('runs on the version that test:versions reports', async () => {
  const database = await createDatabase();
  const { rows } = await database.pool.query('SHOW server_version');
  await database.drop();
  expect(parseInt(rows[0].server_version)).toBe(Number(wanted));
});
