import type pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { KEYS, readCorpus, readSql, type CorpusQuery } from '../corpus/corpus.js';
import { AS_TEXT } from '../oracle/repairs.js';
import { startProxy, type Proxy } from '../proxy/support/proxy.js';
import { connect } from '../proxy/support/setup.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

/** The styles of BI tools, through the proxy. Every row is stored twice, so the chosen repair is the original. */

const corpus = readCorpus();
const originals = new Map<CorpusQuery, pg.QueryArrayResult>();
let database: TestDatabase, proxy: Proxy;

const ask = (client: pg.Pool | pg.Client, { sql, params }: CorpusQuery) =>
  client.query({ text: sql, values: params, rowMode: 'array', types: AS_TEXT });

beforeAll(async () => {
  database = await createDatabase();
  const { pool } = database;
  await pool.query(readSql('warehouse.sql'));
  for (const query of corpus) originals.set(query, await ask(pool, query));
  for (const table of Object.keys(KEYS)) await pool.query(`INSERT INTO "${table}" TABLE "${table}"`);
  await pool.query('ANALYZE');
  proxy = await startProxy(database.url, ['--answers', 'chosen'], { keys: KEYS });
});

afterAll(async () => {
  await proxy?.stop();
  await database?.drop();
});

test.each(corpus)('$name keeps its columns and rows', async (query) => {
  const original = originals.get(query)!;
  const width = original.fields.length;
  const own = ({ fields, rows }: pg.QueryArrayResult) => ({
    fields: fields.slice(0, width).map(({ name, dataTypeID }) => [name, dataTypeID]),
    rows: rows.map((row) => JSON.stringify(row.slice(0, width))).sort(),
  });
  const client = await connect(proxy.url);
  for (const run of ['compiled', 'cached']) expect(own(await ask(client, query)), run).toEqual(own(original));
});
