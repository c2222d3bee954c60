import { Kysely, sql } from 'kysely';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { noteInNotice, raiseNote } from '../../src/compiler/notices.js';
import { verbatim } from '../../src/compiler/sql/expressions.js';
import { printOperand } from '../../src/compiler/sql/print.js';
import { connect } from '../../src/index.js';
import { StarchaseDialect } from '../../src/kysely.js';
import { SHOP_CONFIG as config, useWarehouse } from '../compiler/warehouse.js';
import { createFolder, runCli } from '../support/cli.js';

const shop = useWarehouse();

const NOTE = '2 rows are in doubt';
/** It raises the note once for each of its three rows. */
const NOTED = `SELECT n FROM generate_series(1, 3) n WHERE ${printOperand(raiseNote('%s rows are in doubt', verbatim('2 + 0 * n')))}`;
const FAILING = NOTED.replace('SELECT n', 'SELECT 1 / (n - 3)');

const urlAt = (level: string) => `${shop.database.url}?options=-c%20client_min_messages%3D${level}`;

async function open(level: string) {
  const client = new pg.Client({ connectionString: urlAt(level) });
  await client.connect();
  onTestFinished(() => client.end());
  const setting = async () => (await client.query('SHOW client_min_messages')).rows[0].client_min_messages;
  return { client, setting, db: await connect({ config, pool: client }) };
}

describe.each(['notice', 'warning', 'error'])('with client_min_messages = %s', (level) => {
  it('the library has each note once, and leaves the connection as it was', async () => {
    const { client, db, setting } = await open(level);
    expect((await db.query(NOTED)).notes).toEqual([NOTE]);
    expect((await db.query('SELECT 1')).notes).toEqual([]);
    expect((await db.query(`BEGIN; ${NOTED}; COMMIT`)).notes).toEqual([NOTE]);
    await expect(db.query(FAILING)).rejects.toMatchObject({ code: '22012' });
    await db.query(`PREPARE noted AS ${NOTED}`);
    expect((await db.query('EXECUTE noted')).notes).toEqual([NOTE]);
    expect(await setting()).toBe(level);
    expect(client.listenerCount('notice')).toBe(0);
    await expect(client.query('SAVEPOINT s')).rejects.toMatchObject({ code: '25P01' });
  });

  it('the library says how many rows were left out, and only if some were', async () => {
    const { db } = await open(level);
    const byCity =
      'SELECT city, sum(amount) FROM sales JOIN store USING (store_id) WHERE amount > $1 GROUP BY 1';
    expect((await db.query(byCity, [1])).notes).toEqual([
      expect.stringMatching(/left out.*\b1\b|\b1\b.*left out/i),
    ]);
    expect((await db.query(byCity, [1], { answers: 'possible' })).notes).toEqual([]);
  });

  it("the library keeps the caller's transaction, and its local setting", async () => {
    const { client, db, setting } = await open('log');
    await client.query(`BEGIN; SET LOCAL client_min_messages = ${level}`);
    expect((await db.query(NOTED)).notes).toEqual([NOTE]);
    await db.query(`DECLARE noted CURSOR FOR ${NOTED}`);
    expect((await db.query('FETCH ALL noted')).notes).toEqual([NOTE]);
    expect(await setting()).toBe(level);
    await client.query('COMMIT');
    expect(await setting()).toBe('log');

    await client.query(`SET client_min_messages = ${level}`);
    await client.query('BEGIN');
    await expect(db.query(FAILING)).rejects.toMatchObject({ code: '22012' });
    await client.query('ROLLBACK');
    expect(await setting()).toBe(level);
  });

  it('Kysely hands on notes, of streams too', async () => {
    const notes: string[] = [];
    const pool = new pg.Pool({ connectionString: urlAt(level), max: 1 });
    const dialect = new StarchaseDialect({ pool, config, onNote: (note) => notes.push(note) });
    const db = new Kysely<any>({ dialect });
    onTestFinished(() => db.destroy());
    const from = (text: string) => db.selectFrom(sql.raw(`(${text})`).as('noted')).selectAll();

    await from(NOTED).execute();
    expect(notes.splice(0)).toEqual([NOTE]);
    const rows = [];
    for await (const row of from(NOTED).stream(1)) rows.push(row);
    expect([rows.length, notes.splice(0)]).toEqual([3, [NOTE]]);
    const abandoned = from(NOTED).stream(1);
    await abandoned.next();
    await abandoned.return?.();
    expect(notes.splice(0)).toEqual([NOTE]);
    await expect(from(FAILING).stream(5).next()).rejects.toMatchObject({ code: '22012' });
    expect((await pool.query('SHOW client_min_messages')).rows).toEqual([{ client_min_messages: level }]);
  });
});

it.each(['notice', 'error'])('the query command prints a note once, at level %s', async (level) => {
  const folder = createFolder({ 'starchase.yaml': JSON.stringify(config) });
  onTestFinished(folder.remove);
  const script = `${NOTED}; COPY (${NOTED}) TO STDOUT; SHOW client_min_messages`;
  const result = await runCli(['query', '--db', urlAt(level), '--format', 'csv', script], {
    cwd: folder.path,
  });
  expect(result.stderr).toBe(`note: ${NOTE}\ndone: COPY 3\nnote: ${NOTE}\n`);
  expect(result.stdout).toContain(level);
});

it('finds the note in a message that quotes the shortened name first', () => {
  expect(noteInNotice('42622', `»[starchase: 2 rows« ← »[starchase: ${NOTE}]«`)).toBe(NOTE);
  expect(noteInNotice('00000', `[starchase: ${NOTE}]`)).toBeUndefined();
});
