import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { runCli, spawnCli } from '../support/cli.js';
import { eventually, startProxy } from './support/proxy.js';
import { connect, useProxy } from './support/setup.js';
import { PLAIN, RANGE, REFUSED, TOTAL } from './support/warehouse.js';
import { cancelRequest, int32, query, summary, WireClient } from './support/wire.js';

const setup = useProxy();

async function ownProxy(flags: string[], db = setup.database.url) {
  const proxy = await startProxy(db, flags);
  onTestFinished(() => proxy.stop());
  return proxy;
}

async function expectWaiting(event: string) {
  const sql = 'SELECT FROM pg_stat_activity WHERE wait_event = $1 AND datname = current_database()';
  await eventually(async () => (await setup.database.pool.query(sql, [event])).rowCount).toBe(1);
}

test('logs and metrics tell what happened', async () => {
  const { proxy } = setup;
  const client = await connect(proxy.url);
  for (const sql of [TOTAL, TOTAL, 'SELECT 1']) await client.query(sql);
  await client.failure(REFUSED);
  const statements = (outcome: string) => proxy.metric(`starchase_statements_total{outcome="${outcome}"}`);
  expect(await Promise.all(['rewritten', 'passed', 'refused'].map(statements))).toEqual([2, 1, 1]);
  expect(await proxy.metric('starchase_clients')).toBe(1);
  expect(await (await proxy.get('/health')).text()).toBe('ok\n');
  expect((await proxy.get('/other')).status).toBe(404);
  expect(proxy.log()).toMatchObject([
    { level: 'info', msg: 'listening', listen: { host: '127.0.0.1' } },
    { level: 'warn', msg: expect.stringContaining('ORMs') },
    { msg: 'connected', connection: 1, user: client.user, database: client.database, tls: false },
    { msg: 'statement refused', connection: 1 },
  ]);
});

test('SIGHUP reloads the keys, for prepared statements too, and keeps them if the file is bad', async () => {
  const proxy = await ownProxy([]);
  const client = await connect(proxy.url);
  const reload = async (text: string) => {
    const count = proxy.log().filter((line) => /reloaded/.test(line.msg)).length;
    writeFileSync(proxy.configPath, text);
    proxy.child.kill('SIGHUP');
    await eventually(() => proxy.log().filter((line) => /reloaded/.test(line.msg))).toHaveLength(count + 1);
    return [await client.row({ name: 'total', text: TOTAL }), await client.row(TOTAL)];
  };
  expect(await reload('keys: {store: [store_id]}')).toEqual([PLAIN, PLAIN]);
  expect(await reload('keys: {sales: [id]}')).toEqual([RANGE, RANGE]);
  expect(await reload('kyes: {}')).toEqual([RANGE, RANGE]);
  expect(proxy.log().at(-1)).toMatchObject({
    level: 'error',
    reason: expect.stringContaining('starchase.yaml'),
  });
});

test('SIGTERM lets transactions finish and be cancelled, ends idle clients, and admits no more', async () => {
  const proxy = await ownProxy([]);
  const [idle, writer, sleeper] = await Promise.all([1, 2, 3].map(() => WireClient.open(proxy.url)));
  await writer.exchange(query('BEGIN; INSERT INTO scratch VALUES (1)'));
  await sleeper.send(query('SELECT pg_sleep(100)'));
  await expectWaiting('PgSleep');
  proxy.child.kill('SIGTERM');

  expect(summary(await idle.until())).toBe('E:57P01');
  await expect(connect(proxy.url)).rejects.toMatchObject({ code: '57P03' });
  expect((await proxy.get('/health')).status).toBe(503);
  await (await WireClient.dial(proxy.url)).send(cancelRequest(sleeper.key));
  expect(summary(await sleeper.until('Z', 2))).toBe('T E:57014 Z:I E:57P01');
  expect(await writer.ask(query(`${TOTAL}; COMMIT`))).toBe('T D:122,132,t C C Z:I');
  expect(await proxy.exited).toBe(0);
  expect((await setup.database.pool.query('TABLE scratch')).rowCount).toBe(1);
});

test('a transaction that outlasts --drain-timeout is ended', async () => {
  const proxy = await ownProxy(['--drain-timeout', '0.2']);
  const client = await WireClient.open(proxy.url);
  await client.exchange(query('BEGIN'));
  proxy.child.kill('SIGTERM');
  expect(summary(await client.until())).toBe('E:57P01');
  expect(await proxy.exited).toBe(0);
});

test('--max-connections turns clients away, but not a CancelRequest, which also ends a lookup', async () => {
  const proxy = await ownProxy(['--max-connections', '1']);
  const [client, locker] = [await WireClient.open(proxy.url), await connect(setup.database.url)];
  await expect(connect(proxy.url)).rejects.toMatchObject({ code: '53300' });
  await locker.query('BEGIN; LOCK sales');
  await client.send(query(TOTAL));
  await expectWaiting('relation');
  await (await WireClient.dial(proxy.url)).send(cancelRequest(client.key));
  expect(summary(await client.until())).toBe('E:57014 Z:I');
  await locker.query('ROLLBACK');
  client.socket.destroy();
  await eventually(() => proxy.metric('starchase_clients')).toBe(0);
  expect(await (await connect(proxy.url)).row(TOTAL)).toEqual(RANGE);
});

test('with a server that says nothing, a cancel is held open, and startup times out', async () => {
  const silent = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const db = `postgres://me@127.0.0.1:${(silent.address() as AddressInfo).port}/db?sslmode=disable`;
  const proxy = await ownProxy(['--startup-timeout', '3'], db);

  const request = cancelRequest(Buffer.alloc(260, 7));
  const [canceller, accepted] = [await WireClient.dial(proxy.url), once(silent, 'connection')];
  await canceller.send(request);
  const [upstream]: Socket[] = await accepted;
  expect(await once(upstream, 'data')).toEqual([request]);
  await sleep(200);
  expect(canceller.socket.readableEnded).toBe(false);
  upstream.end();
  expect(await canceller.until()).toEqual([]);

  const dawdler = await WireClient.dial(proxy.url);
  await dawdler.send(int32(50));
  const released = once(silent, 'connection').then(([socket]) => once(socket.resume(), 'close'));
  await expect(connect(proxy.url)).rejects.toMatchObject({ code: '57014' });
  expect(summary(await dawdler.until())).toBe('E:57014');
  await released;
});

test('a replication connection is passed on', async () => {
  const client = await WireClient.open(setup.proxy.url, { replication: 'database' });
  expect(await client.ask(query('SELECT 1'), query('IDENTIFY_SYSTEM'))).toMatch(
    /^T D:1 C Z:I T D:\d+,.* C Z:I$/,
  );
});

test('wrong flags and a port that is taken get a short message', async () => {
  const { configPath, port } = setup.proxy;
  const attempt = async (...flags: string[]) => {
    const { code, stderr } = await runCli(['proxy', '-c', configPath, '--db', setup.database.url, ...flags]);
    expect(stderr).not.toMatch(/\n +at /);
    return `${code} ${stderr}`;
  };
  expect(await attempt('--listen', 'nowhere')).toMatch(/^2 .*Write it as/);
  expect(await attempt('--listen', `${port}`)).toMatch(/^1 error: cannot listen on 127.0.0.1/);
  expect(await attempt('--listen', `${port}`, '--db', setup.proxy.url)).toMatch(/^2 .*cannot both be/);
  expect(await attempt('--tls-cert', configPath, '--tls-key', configPath)).toMatch(
    /^1 .*cannot use the certificate/,
  );
});

test('demo --serve prints a psql line that works, until Ctrl-C', async () => {
  const child = spawnCli(['demo', '--serve', '--listen', '0']);
  onTestFinished(() => void child.kill('SIGKILL'));
  let url = '';
  for await (const line of createInterface(child.stdout)) {
    if ((url = /^ *psql (\S+)$/.exec(line)?.[1] ?? '')) break;
  }
  const row = await (await connect(url)).row(TOTAL);
  expect(Number(row.total_glb)).toBeLessThan(Number(row.total_lub));
  expect(Object.keys(row)).toEqual(['total', 'total_glb', 'total_lub', 'tight', 'certain']);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
