import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { afterAll, beforeAll, describe, expect, onTestFinished, test as anyTest } from 'vitest';
import { parseUpstream, connectUpstream } from '../../src/proxy/connect/upstream.js';
import { createDatabase } from '../support/database.js';
import { startServer, type PostgresServer } from '../support/server.js';
import { certificateIn } from './support/certificates.js';
import { lacks } from './support/programs.js';
import { eventually, startProxy, type Proxy } from './support/proxy.js';
import { psql } from './support/psql.js';
import { connect, withUrl } from './support/setup.js';
import { RANGE, TOTAL, WAREHOUSE } from './support/warehouse.js';
import * as wire from './support/wire.js';

const { query, summary, WireClient } = wire;
const lacksOpenssl = lacks('openssl');
const test = anyTest.skipIf(lacksOpenssl);
const psqlTest = anyTest.skipIf(lacksOpenssl || lacks('psql'));

const HBA = `
  host all by_md5 all md5
  host all by_password all password
  host all all all scram-sha-256`;

const folder = join(tmpdir(), `starchase-test-${randomUUID()}`);
const [servers, ours] = [certificateIn(folder, 'server'), certificateIn(folder, 'proxy')];
let server: PostgresServer;
let url: string;
/** Named for the sides that have TLS. */
const proxies = {} as Record<'client' | 'upstream' | 'both' | 'shared', Proxy>;

beforeAll(async () => {
  mkdirSync(folder);
  ours.create();
  server = await startServer({
    settings: { ssl: 'on' },
    files: { ...servers.create(), 'pg_hba.conf': HBA },
  });
  const database = await createDatabase(server.url);
  url = database.url;
  await database.pool.query(`${WAREHOUSE};
    CREATE ROLE by_password LOGIN PASSWORD 'hunter2' IN ROLE pg_read_all_data;
    SET password_encryption = md5;
    CREATE ROLE by_md5 LOGIN PASSWORD 'hunter2' IN ROLE pg_read_all_data`);
  await database.pool.end();
  const verified = withUrl(url, {
    host: 'localhost',
    search: `sslmode=verify-full&sslrootcert=${servers.cert}`,
  });
  [proxies.client, proxies.upstream, proxies.both, proxies.shared] = await Promise.all([
    startProxy(`${url}?sslmode=disable`, ours.flags),
    startProxy(verified),
    startProxy(verified, [...ours.flags, '--require-tls']),
    startProxy(`${url}?sslmode=require`, servers.flags),
  ]);
});

afterAll(async () => {
  await server?.destroy();
  rmSync(folder, { recursive: true });
  await Promise.all(Object.values(proxies).map((proxy) => proxy.stop()));
});

describe('authentication is relayed', () => {
  test.each(['by_md5', 'by_password'])('%s', async (username) => {
    const as = (password: string) => connect(withUrl(proxies.upstream.url, { username, password }));
    const client = await as('hunter2');
    expect(await client.row('SELECT current_user')).toEqual({ current_user: username });
    expect(await client.row(TOTAL)).toEqual(RANGE);
    await expect(as('hunter3')).rejects.toMatchObject({ code: '28P01' });
  });

  test('the password in --db lets no one in, and no password or value is logged', async () => {
    const { upstream: proxy } = proxies;
    await expect(connect(withUrl(proxy.url, { password: 'hunter3' }))).rejects.toMatchObject({
      code: '28P01',
    });
    const client = await connect(proxy.url);
    await client.failure(`${TOTAL} WHERE id = $1`, ['secret-value']);
    await client.failure("SELECT max(city || 'secret-value' || random()) FROM store");
    await eventually(() => proxy.log().at(-1)).toMatchObject({ msg: 'statement refused', code: '0A000' });
    expect(JSON.stringify(proxy.log())).not.toMatch(new RegExp(`hunter|secret|${server.password}`));
  });
});

describe('SCRAM in psql, which binds to the channel when it can', () => {
  const UPSTREAM_TLS = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
  psqlTest.each([
    ['client', 'sslmode=require', 'f'],
    ['client', 'sslmode=disable', 'f'],
    ['upstream', 'sslmode=prefer', 't'],
    ['both', 'sslmode=require&channel_binding=disable', 't'],
    ['shared', 'sslmode=require&channel_binding=require', 't'],
    ['shared', 'sslmode=disable', 't'],
  ] as const)('works with TLS on %s, and %s', async (sides, search, upstreamTls) => {
    const result = await psql(withUrl(proxies[sides].url, { search }), [TOTAL, UPSTREAM_TLS]);
    expect(result).toEqual({ code: 0, stdout: `122|132|t\n${upstreamTls}\n`, stderr: '' });
  });

  psqlTest('says what to do when the certificates differ', async () => {
    const { stderr } = await psql(withUrl(proxies.both.url, { search: 'sslmode=require' }), [TOTAL]);
    expect(stderr).toMatch(/FATAL: +SCRAM channel binding cannot work.*\nHINT: .*channel_binding=disable/);
  });
});

describe('TLS to the server follows sslmode', () => {
  const attempt = async (address: string) => {
    const { socket } = await connectUpstream(parseUpstream(address, {}), new AbortController().signal);
    socket.destroy();
    return socket instanceof tls.TLSSocket;
  };

  test.each([
    ['127.0.0.1', '', true],
    ['127.0.0.1', 'sslmode=disable', false],
    ['127.0.0.1', 'sslmode=require', true],
    ['127.0.0.1', `sslmode=verify-ca&sslrootcert=${servers.cert}`, true],
    ['localhost', `sslmode=verify-full&sslrootcert=${servers.cert}`, true],
  ])('accepted: %s, case %#', async (host, search, encrypted) => {
    expect(await attempt(withUrl(url, { host, search }))).toBe(encrypted);
  });

  test.each([
    ['127.0.0.1', `sslmode=verify-full&sslrootcert=${servers.cert}`, /does not match/],
    ['localhost', `sslmode=verify-full&sslrootcert=${ours.cert}`, /self-signed/],
    ['localhost', `sslmode=require&sslrootcert=${ours.cert}`, /self-signed/],
    ['localhost', 'sslmode=verify-full', /self-signed/],
    ['localhost', 'sslmode=verify-ca&sslrootcert=system', /too weak/],
    ['localhost', 'sslmode=verify-ca', /needs a root certificate/],
    ['localhost', 'sslmode=verify', /invalid sslmode/],
    ['localhost', 'sslrootcert=/no/such/file', /cannot read sslrootcert/],
  ])('rejected: %s, case %#', async (host, search, reason) => {
    await expect(attempt(withUrl(url, { host, search }))).rejects.toThrow(reason);
  });

  test('a server without TLS is good enough only for prefer', async () => {
    expect(await attempt(`${proxies.upstream.url}?sslmode=prefer`)).toBe(false);
    await expect(attempt(`${proxies.upstream.url}?sslmode=require`)).rejects.toThrow(/does not offer TLS/);
  });
});

describe('before the StartupMessage', () => {
  async function encrypt(client: wire.WireClient, ALPNProtocols?: string[]) {
    const secure = tls.connect({
      socket: client.socket,
      host: 'localhost',
      ca: readFileSync(ours.cert),
      ALPNProtocols,
    });
    client.use(secure);
    await once(secure, 'secureConnect');
    return client;
  }

  async function negotiate(address: string) {
    const client = await WireClient.dial(address);
    await client.send(wire.SSL_REQUEST);
    expect(String(await client.bytes(1))).toBe('S');
    return encrypt(client);
  }

  test('GSS encryption is declined, and TLS may follow', async () => {
    const client = await WireClient.dial(proxies.both.url);
    await client.send(wire.GSS_REQUEST);
    expect(String(await client.bytes(1))).toBe('N');
    await client.send(wire.SSL_REQUEST);
    expect(String(await client.bytes(1))).toBe('S');
    await (await encrypt(client)).logIn();
    expect(await client.ask(query('SELECT 1'))).toBe('T D:1 C Z:I');
  });

  test('TLS may start at once', async () => {
    const client = await encrypt(await WireClient.dial(proxies.both.url), ['postgresql']);
    expect(await (await client.logIn()).ask(query('SELECT 1'))).toBe('T D:1 C Z:I');
  });

  test('plaintext behind an SSLRequest is rejected', async () => {
    const client = await WireClient.dial(proxies.both.url);
    await client.send(wire.SSL_REQUEST, query('SELECT 1'));
    expect(summary(await client.until())).toBe('E:08P01');
  });

  test('--require-tls turns plaintext away', async () => {
    await expect(connect(proxies.both.url)).rejects.toMatchObject({ code: '28000' });
  });

  test.each([0, 2, 9])('the server alone negotiates protocol 3.%i', async (minor) => {
    const greeting = async (address: string) => {
      const client = await WireClient.open(address, { '_pq_.unknown': 'x' }, minor);
      const offers = client.greeting.filter((reply) => reply.type === 'v');
      return { offers, keySize: client.key.length, works: await client.ask(query('SELECT 1')) };
    };
    const direct = await greeting(url);
    expect(direct.offers).toHaveLength(1);
    expect(await greeting(proxies.upstream.url)).toEqual(direct);
  });

  test.each([
    ['plain', 0, WireClient.dial],
    ['plain', 2, WireClient.dial],
    ['TLS', 2, negotiate],
  ])('a %s CancelRequest is relayed under protocol 3.%i', async (_, minor, dial) => {
    const client = await (await negotiate(proxies.both.url)).logIn({}, minor);
    const admin = await connect(url);
    await client.send(query('SELECT pg_sleep(100)'));
    await eventually(() =>
      admin.rows("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"),
    ).toHaveLength(1);
    const canceller = await dial(proxies.both.url);
    await canceller.send(wire.cancelRequest(client.key));
    expect(await canceller.until()).toEqual([]);
    expect(summary(await client.until())).toBe('T E:57014 Z:I');
  });
});

test('SIGHUP loads a renewed certificate', async () => {
  const current = certificateIn(folder, 'current');
  current.create();
  const proxy = await startProxy(url, current.flags);
  onTestFinished(() => proxy.stop());
  const trusting = () =>
    connect(withUrl(proxy.url, { host: 'localhost' }), { ssl: { ca: readFileSync(ours.cert) } });
  await expect(trusting()).rejects.toThrow(/self-signed/);
  copyFileSync(ours.cert, current.cert);
  copyFileSync(ours.key, current.key);
  proxy.child.kill('SIGHUP');
  await eventually(() => proxy.log().map((line) => line.msg)).toContain('reloaded');
  expect(await (await trusting()).row(TOTAL)).toEqual(RANGE);
});
