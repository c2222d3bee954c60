import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startServer, type PostgresServer } from '../support/server.js';
import { eventually, startProxy, type Proxy } from './support/proxy.js';
import { connect } from './support/setup.js';
import { RANGE, REFUSED, TOTAL, WAREHOUSE } from './support/warehouse.js';
import * as wire from './support/wire.js';

const { int32, message, query, run, summary, SYNC, WireClient } = wire;

const MB = 2 ** 20;
const HBA = 'host all all all trust';

let server: PostgresServer;
let proxy: Proxy;
let bystander: pg.Client;

async function direct(sql: string) {
  const client = new pg.Client(server.url);
  await client.connect();
  return client.query(sql).finally(() => client.end());
}

async function seatBystander() {
  bystander = new pg.Client(proxy.url).on('error', () => undefined);
  await bystander.connect();
}

const backends = async (condition = 'true') =>
  (
    await direct(
      `SELECT FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() AND ${condition}`,
    )
  ).rowCount;

const residentBytes = () => proxy.metric('process_resident_memory_bytes');

beforeAll(async () => {
  server = await startServer({ settings: { max_connections: 600 }, files: { 'pg_hba.conf': HBA } });
  await direct(WAREHOUSE);
  proxy = await startProxy(server.url);
  await seatBystander();
});

afterEach(async () => {
  expect((await bystander.query(TOTAL)).rows).toEqual([RANGE]);
});

afterAll(async () => {
  await server?.destroy();
  await proxy?.stop();
});

/** Only the bystander is left, at the proxy and at the server. */
async function expectNoLeak() {
  await eventually(() => proxy.metric('starchase_clients')).toBe(1);
  await eventually(backends).toBe(1);
}

test('a reader that stalls on a 1 GB result holds up the server, not memory', async () => {
  const client = await WireClient.open(proxy.url);
  const socket = client.socket.removeAllListeners('data').pause();
  // Half of it is one row.
  await client.send(
    query(
      `SELECT repeat(repeat('x', 1024), CASE n WHEN 0 THEN 512 * 1024 ELSE 256 END) FROM generate_series(0, 2048) n`,
    ),
  );
  await eventually(() => backends("wait_event = 'ClientWrite'")).toBe(1);
  await sleep(1000);
  expect(await backends("wait_event = 'ClientWrite'")).toBe(1);
  let peak = await residentBytes();

  let received = 0;
  socket.on('data', (chunk) => (received += chunk.length)).resume();
  socket.end(message('X'));
  while (!socket.closed) peak = Math.max(peak, await sleep(100).then(residentBytes));
  expect(received).toBeGreaterThan(1024 * MB);
  expect(peak).toBeLessThan(200e6);
  await expectNoLeak();
});

test('a server that stalls on a COPY holds up the writer', async () => {
  const [client, locker] = [await WireClient.open(proxy.url), await WireClient.open(server.url)];
  await direct('CREATE TABLE contested (n int PRIMARY KEY)');
  await locker.exchange(query('BEGIN; INSERT INTO contested VALUES (1)'));
  await client.send(query('COPY contested FROM STDIN'));
  await client.until('G');
  const rows = message('d', Buffer.from('1\n'.repeat(MB / 2)));
  for (let i = 0; i < 300; i++) client.socket.write(rows);
  await eventually(() => backends("wait_event_type = 'Lock'")).toBe(1);
  await sleep(1000);
  expect(client.socket.writableLength).toBeGreaterThan(250 * MB);
  client.socket.resetAndDestroy();
  locker.socket.destroy();
  await expectNoLeak();
});

test('bytes may come one at a time', async () => {
  const client = await WireClient.dial(proxy.url);
  client.send = async (...messages) => {
    for (const byte of Buffer.concat(messages)) {
      await new Promise((written) => client.socket.write(Buffer.from([byte]), written));
      await sleep(1);
    }
  };
  await client.logIn();
  expect(await client.ask(query(TOTAL), run(TOTAL), run(REFUSED), SYNC)).toBe(
    'T D:122,132,t C Z:I 1 2 D:122,132,t C E:0A000 Z:I',
  );
});

test.each([
  ['a length of 4 GB', Buffer.concat([Buffer.from('Q'), int32(0xffffffff)])],
  ['a length of 0', Buffer.concat([Buffer.from('Q'), int32(0)])],
  ['an Execute of 1 GB', Buffer.concat([Buffer.from('E'), int32(2 ** 30)])],
  ['a Query without its terminator', message('Q', Buffer.from(TOTAL))],
  ['a Parse that ends early', message('P', '', TOTAL, wire.int16(9))],
  ['an unknown type', message('!')],
])('%s ends that connection', async (_, bytes) => {
  const client = await WireClient.open(proxy.url);
  await client.send(bytes);
  expect(summary(await client.until())).toBe('E:08P01');
  await expectNoLeak();
});

test.each([
  ['an absurd length', int32(2 ** 31), 'E:08P01'],
  ['HTTP', Buffer.from('GET / HTTP/1.1\r\n\r\n'), 'E:08P01'],
  ['protocol 2', wire.packet(int32(2 << 16), ''), 'E:0A000'],
  ['TLS that we do not offer', Buffer.from([0x16, 3, 1, 0, 9]), ''],
])('%s at startup ends that connection', async (_, bytes, expected) => {
  const client = await WireClient.dial(proxy.url);
  await client.send(bytes);
  expect(summary(await client.until())).toBe(expected);
});

test('a statement that is nested too deeply for the parser leaves it working', async () => {
  const client = await connect(proxy.url);
  for (const sum of [
    '1 + '.repeat(100_000) + 'amount',
    '('.repeat(100_000) + 'amount' + ')'.repeat(100_000),
  ]) {
    expect(await client.failure(`SELECT sum(${sum}) FROM sales`)).toMatchObject({ code: '54001' });
    expect(await client.row(`${TOTAL} WHERE id < ${sum.length}`)).toEqual(RANGE);
  }
});

test('a client may vanish at any point, and its transaction is rolled back', async () => {
  const conversation = Buffer.concat([
    query('BEGIN; INSERT INTO scratch VALUES (1)'),
    run(TOTAL),
    SYNC,
    query(`SELECT generate_series(1, 100000); ${TOTAL}; COPY scratch FROM STDIN`),
    message('d', Buffer.from('2\n')),
  ]);
  for (let length = conversation.length; length > 0; length -= 11) {
    const client = await WireClient.open(proxy.url);
    await client.send(conversation.subarray(0, length));
    await sleep(length % 7);
    if (length % 2) client.socket.resetAndDestroy();
    else client.socket.end();
  }
  await expectNoLeak();
  expect((await direct('TABLE scratch')).rows).toEqual([]);
});

test('what a client sends just before it leaves still runs', async () => {
  const client = await WireClient.open(proxy.url);
  client.socket.end(Buffer.concat([query(`CREATE TABLE parting AS ${TOTAL}`), message('X')]));
  await once(client.socket, 'close');
  expect((await direct('TABLE parting')).rows).toEqual([RANGE]);
});

test('damaged conversations hurt no one else', async () => {
  const pieces = [
    ...[query(TOTAL), query(`SELECT 1; ${REFUSED}`), query('BEGIN'), query('COPY scratch FROM STDIN')],
    ...[run(TOTAL), run(REFUSED), wire.parse('s', TOTAL), wire.bind('p', 's'), wire.execute('p', 1)],
    ...[
      wire.describe('Ss'),
      wire.close('Ss'),
      SYNC,
      wire.FLUSH,
      message('d', Buffer.from('x')),
      message('c'),
    ],
    query('SET starchase.answers = possible'),
  ];
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const conversations = fc.tuple(
    fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 12 }),
    damage,
  );
  for (const [messages, changes] of fc.sample(conversations, { seed: 4, numRuns: 200 })) {
    const bytes = Buffer.concat(messages);
    for (const [place, value] of changes) bytes[place % bytes.length] = value;
    const client = await WireClient.open(proxy.url);
    client.socket.end(bytes);
    await once(client.socket, 'close');
  }
  await expectNoLeak();
  expect(proxy.log().filter((line) => line.level === 'error')).toEqual([]);
});

test('500 clients at once each get their own answer', async () => {
  const clients = await Promise.all(Array.from({ length: 500 }, () => WireClient.open(proxy.url)));
  expect(await backends()).toBe(501);
  const answers = await Promise.all(
    clients.map((client, i) => client.ask(query(`SELECT ${i}`), query(TOTAL))),
  );
  expect(answers).toEqual(clients.map((_, i) => `T D:${i} C Z:I T D:122,132,t C Z:I`));
  for (const client of clients) client.socket.destroy();
  await expectNoLeak();
});

test('a backend that is terminated in a lookup says so', async () => {
  const [client, locker] = [await connect(proxy.url), await connect(server.url)];
  await locker.query('BEGIN; LOCK sales');
  const failure = client.failure(TOTAL);
  await eventually(() => backends("wait_event_type = 'Lock'")).toBe(1);
  await direct("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event_type = 'Lock'");
  expect(await failure).toMatchObject({ code: '57P01' });
  await locker.query('ROLLBACK');
});

test.each(['fast', 'immediate'] as const)(
  'the server stops (%s) in mid-result, and comes back',
  async (mode) => {
    const client = await WireClient.open(proxy.url);
    await client.send(query("SELECT repeat('x', 20000), pg_sleep(0.01) FROM generate_series(1, 10000)"));
    await client.until('D');
    await server.stop(mode);
    expect(summary(await client.until())).not.toMatch(/\b[CZ]\b/);
    await expect(connect(proxy.url)).rejects.toMatchObject({
      code: '08001',
      message: expect.stringContaining('cannot reach the database'),
    });
    expect((await proxy.get('/health')).status).toBe(503);

    await server.start();
    expect((await proxy.get('/health')).status).toBe(200);
    await seatBystander();
    await expectNoLeak();
  },
);
