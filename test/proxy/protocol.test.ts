import { describe as group, expect, test } from 'vitest';
import { useProxy } from './support/setup.js';
import { REFUSED, TOTAL } from './support/warehouse.js';
import * as wire from './support/wire.js';

const { bind, cellsIn, close, describe, execute, FLUSH, message, parse, query, reportIn, run, summary } =
  wire;
const { SYNC, WireClient } = wire;

const setup = useProxy(['--max-statement-size', '1']);
const open = (parameters = {}) => WireClient.open(setup.proxy.url, parameters);
const RANGE = 'D:122,132,t';

group('what is not rewritten gets the replies of a direct connection', () => {
  const COUNT = query('SELECT count(*) FROM mine');
  const insert = (n: number | string) => `INSERT INTO mine VALUES (${n})`;
  // `SELECT n FROM mine` is new to a connection, so a script with it is run statement by statement.
  const script = (...statements: string[]) => [query(statements.join('; ')), query('COMMIT'), COUNT];
  const READ = 'SELECT n FROM mine';
  const cases: Record<string, Buffer[]> = {
    'an empty query': [query(''), query(' ; -- nothing')],
    'an error and its position': [
      query('SELECT nope FROM mine'),
      query("SELECT 'é', FROM"),
      query('TABLE nope'),
    ],
    'a script is one transaction': script(insert(1), READ, 'SELECT 1 / 0', insert(2)),
    'a script commits': script(insert(1), READ, insert(2)),
    'COMMIT in a script': script(insert(1), READ, 'COMMIT', insert(2), 'SELECT 1 / 0'),
    'ROLLBACK in a script': script(insert(1), READ, 'ROLLBACK', insert(2)),
    'BEGIN takes in what came before': script(insert(1), READ, 'BEGIN', insert(2), 'SELECT 1 / 0'),
    'a script leaves its transaction open': script('BEGIN', insert(1), READ),
    'SAVEPOINT needs a real transaction': script(insert(1), READ, 'SAVEPOINT s'),
    'so does AND CHAIN': script(insert(1), READ, 'COMMIT AND CHAIN'),
    'a late syntax error stops all of a script': script(insert(1), 'COMMIT', READ, 'SELEC 1'),
    'positions count from the start of a script': script("SELECT 'é😀'", READ, 'SELECT nope FROM mine'),
    'SET LOCAL and LOCK in a script': script('SET LOCAL work_mem = 99', 'LOCK mine', READ, 'SHOW work_mem'),
    'VACUUM in a script': script(READ, 'VACUUM mine'),
    'a lookup takes no early snapshot': script('BEGIN', 'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE', READ),
    'a failed transaction': [
      query('BEGIN'),
      query('SELECT 1 / 0'),
      query(READ),
      run(READ),
      SYNC,
      ...script('ROLLBACK', READ),
    ],
    'semicolons in quotes and bodies': script(
      `SELECT ';', $x$;$x$, E'\\';' AS ";" /* ; /* ; */ ; */`,
      'CREATE FUNCTION pg_temp.f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END',
      READ,
    ),
    'a pipeline is one transaction': [run(insert(1)), run(READ), run('SELECT 1 / 0'), run(READ), SYNC, COUNT],
    'pipelines fail apart': [run('SELEC'), run(READ), SYNC, run(insert(1)), run(READ), SYNC, COUNT],
    'the unnamed statement and portal outlive a lookup': [
      ...[parse('', 'SELECT generate_series(1, 3)'), bind('', ''), execute('', 1), parse('other', READ)],
      ...[execute('', 1), bind('', ''), execute(), SYNC],
    ],
    'a name that is taken': [
      parse('s', 'SELECT 1'),
      SYNC,
      parse('s', READ),
      SYNC,
      bind('', 's'),
      execute(),
      SYNC,
    ],
    'a closed statement': [parse('s', READ), close('Ss'), bind('', 's'), SYNC, describe('Ss'), SYNC],
    'two statements in a Parse': [parse('', `${READ}; ${TOTAL}`), SYNC],
    'a function call': [message('F', wire.int32(89), Buffer.alloc(6)), query(READ)],
    'notices and notifications': [query('LISTEN c'), ...script("DO $$BEGIN RAISE NOTICE 'hi'; END$$", READ)],
    'COPY TO': [query(insert(1)), query('COPY mine TO STDOUT'), run(`COPY (${READ}) TO STDOUT`), SYNC],
    'PREPARE and DEALLOCATE': script(`PREPARE p AS ${READ}`, 'EXECUTE p', 'DEALLOCATE p', 'EXECUTE p'),
    'we leave nothing behind': [
      query(READ),
      query('SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_cursors'),
    ],
  };

  async function transcript(url: string, messages: Buffer[]) {
    const client = await WireClient.open(url);
    await client.exchange(query('CREATE TEMP TABLE mine (n int)'));
    const replies = await client.exchange(...messages);
    // A table's OID differs between the two connections, and so may the place in Postgres's source.
    const shown = ({ type, body }: wire.Reply) => {
      if (type === 'E' || type === 'N') return { ...reportIn({ type, body }), L: '', R: '' };
      return type + (type === 'T' ? body.length : body.toString());
    };
    return replies.map(shown);
  }

  test.each(Object.keys(cases))('%s', async (name) => {
    expect(await transcript(setup.proxy.url, cases[name])).toEqual(
      await transcript(setup.database.url, cases[name]),
    );
  });

  const COPY = 'COPY mine FROM STDIN';
  const data = (text: string) => message('d', Buffer.from(text));
  test.each([
    ['simple', [query(COPY)], [data('1\n'), data('2\n'), message('c')]],
    ['simple, with bad data', [query(COPY)], [data('x\n'), data('2\n'), message('c')]],
    ['in a script', [query(`${READ}; ${COPY}; ${READ}`)], [data('1\n'), message('c')]],
    ['extended, with a Sync that is ignored', [run(COPY), SYNC], [data('1\n'), message('c'), SYNC]],
    ['extended, given up', [run(COPY), SYNC], [data('1\n'), message('f', 'no'), SYNC]],
  ])('COPY FROM: %s', async (_, start, rest) => {
    const through = async (url: string) => {
      const client = await WireClient.open(url);
      await client.exchange(query('CREATE TEMP TABLE mine (n int)'));
      await client.send(...start);
      const before = await client.until('G');
      await client.send(...rest, COUNT);
      return summary([...before, ...(await client.until('Z', 2))]);
    };
    expect(await through(setup.proxy.url)).toEqual(await through(setup.database.url));
  });
});

group('rewritten statements', () => {
  test('in a simple query, alone and among others', async () => {
    const client = await open();
    expect(await client.ask(query(`${TOTAL} WHERE id = $1`))).toBe('E:42P02 Z:I');
    expect(await client.ask(query(`${TOTAL};`))).toBe(`T ${RANGE} C Z:I`);
    expect(await client.ask(query(`SELECT 1; ${TOTAL}; SELECT 2`))).toBe(`T D:1 C T ${RANGE} C T D:2 C Z:I`);
  });

  test('see what the statements before them in a script did', async () => {
    const client = await open();
    const sql = `BEGIN; DELETE FROM sales WHERE amount = 10; ${TOTAL}; SET starchase.answers = off; ${TOTAL}; ROLLBACK`;
    expect(await client.ask(query(sql))).toBe('C C T D:132,132,t C C T D:132 C C Z:I');
  });

  test('with Describe, and binary parameters and results', async () => {
    const client = await open();
    const replies = await client.exchange(
      parse('s', 'SELECT max(amount) AS top FROM sales WHERE store_id = $1', [23]),
      ...[describe('Ss'), bind('p', 's', [wire.int32(1)], 1), execute('p'), SYNC],
    );
    expect(replies.map((reply) => reply.type).join('')).toBe('1tT2DCZ');
    expect(replies[2].body.toString()).toMatch(/top_glb.*top_lub.*tight/s);
    expect(cellsIn(replies[4])).toEqual([wire.int32(12), wire.int32(20), Buffer.from([1])]);
  });

  test('in a portal with a row limit, while other statements come between', async () => {
    const client = await open();
    const sql = 'SELECT store_id, count(*) FROM sales GROUP BY 1 ORDER BY 1';
    await client.send(parse('', sql), bind('p', ''), execute('p', 1), FLUSH);
    expect(summary(await client.until('s'))).toBe('1 2 D:1,2,2,t s');
    expect(await client.ask(run(TOTAL), execute('p', 5), SYNC)).toBe(`1 2 ${RANGE} C D:2,1,1,t C Z:I`);
  });

  test('in a long pipeline', async () => {
    const client = await open();
    const batch = (i: number) => [run(`SELECT ${i}`), run(TOTAL), SYNC];
    const numbers = [...Array(100).keys()];
    const expected = numbers.map((i) => `1 2 D:${i} C 1 2 ${RANGE} C Z:I`);
    expect(await client.ask(...numbers.flatMap(batch))).toBe(expected.join(' '));
  });

  test('behind PREPARE, DECLARE and COPY', async () => {
    const client = await open();
    expect(await client.ask(run(`PREPARE p AS ${TOTAL}`), run('EXECUTE p'), SYNC)).toBe(
      `1 2 C 1 2 ${RANGE} C Z:I`,
    );
    expect(
      await client.ask(query(`BEGIN; DECLARE c CURSOR FOR ${TOTAL}`), query('FETCH c'), query('END')),
    ).toBe(`C C Z:T T ${RANGE} C Z:T C Z:I`);
    const copied = await client.exchange(query(`COPY (${TOTAL}) TO STDOUT`));
    expect(copied[1].body.toString()).toBe('122\t132\tt\n');
  });

  test('an error at run time has no position in SQL that the user never saw', async () => {
    const client = await open();
    const replies = await client.exchange(
      query(`CREATE VIEW scratch AS ${TOTAL}`),
      query('SELECT sum(1 / (id - id)) FROM sales'),
    );
    const errors = replies.filter((reply) => reply.type === 'E').map(reportIn);
    expect(errors.map(({ C, P }) => [C, P])).toEqual([
      ['42P07', undefined],
      ['22012', undefined],
    ]);
  });

  test.each(["SELECT 'é', sum(nope) FROM sales", "SELECT 'é'; SELECT sum(amount + nope) FROM t"])(
    'a mistake is pointed at: %s',
    async (sql) => {
      const error = (await (await open()).exchange(query(sql))).find((reply) => reply.type === 'E')!;
      expect(reportIn(error)).toMatchObject({ C: '42703', P: String(sql.indexOf('nope') + 1) });
    },
  );
});

group('a refusal', () => {
  test('has a SQLSTATE, a position and a hint', async () => {
    const [error, ready] = await (await open()).exchange(query(REFUSED));
    expect(reportIn(error)).toMatchObject({ S: 'ERROR', C: '0A000', P: '8', H: expect.any(String) });
    expect(summary([ready])).toBe('Z:I');
  });

  test('aborts a transaction, up to a savepoint', async () => {
    const client = await open();
    const statements = ['BEGIN', 'SAVEPOINT s', REFUSED, TOTAL, 'ROLLBACK TO s', TOTAL, 'END'];
    expect(await client.ask(...statements.map(query))).toBe(
      `C Z:T C Z:T E:0A000 Z:E E:25P02 Z:E C Z:T T ${RANGE} C Z:T C Z:I`,
    );
  });

  test('undoes its pipeline or script, and no other', async () => {
    const client = await open();
    const insert = 'INSERT INTO scratch VALUES (1)';
    const replies = await client.ask(
      ...[run(insert), run(REFUSED), run(TOTAL), run(insert), SYNC],
      query(`${insert}; ${REFUSED}; ${insert}`),
      ...[run('SELECT count(*) FROM scratch'), SYNC],
    );
    expect(replies).toBe('1 2 C E:0A000 Z:I C E:0A000 Z:I 1 2 D:0 C Z:I');
  });

  test('arrives without a Sync, and a Query behind it is skipped', async () => {
    const client = await open();
    await client.send(parse('', REFUSED), FLUSH);
    expect(summary(await client.until('E'))).toBe('E:0A000');
    await client.send(query(TOTAL), query('SHOW work_mem'), SYNC);
    expect(summary(await client.until())).toBe('Z:I');
    expect(await client.ask(query(TOTAL))).toBe(`T ${RANGE} C Z:I`);
  });

  test('meets a statement that is too large to inspect, but not a large parameter', async () => {
    const client = await open();
    const padding = ' '.repeat(2 ** 21);
    expect(await client.ask(query(TOTAL + padding), run(TOTAL + padding), SYNC)).toBe(
      'E:54000 Z:I E:54000 Z:I',
    );
    expect(await client.ask(parse('', 'SELECT length($1)'), bind('', '', [padding]), execute(), SYNC)).toBe(
      `1 2 D:${padding.length} C Z:I`,
    );
  });
});

group('client encodings', () => {
  const bytes = (text: string) => Buffer.from(`${text}\0`, 'latin1');
  const firstRow = (replies: wire.Reply[]) =>
    cellsIn(replies.find((reply) => reply.type === 'D')!).map((cell) => cell?.toString('latin1'));

  test.each([
    ['LATIN1', 'caf\xe9'],
    ['WIN1252', 'caf\xe9'],
    // The second byte of this character is a backslash.
    ['SJIS', '\x95\x5c'],
  ])('%s names and constants keep their bytes', async (encoding, spelled) => {
    const client = await open({ client_encoding: encoding });
    const sql = `SELECT name, sum(n) FROM ${spelled} WHERE name = E'${spelled}' GROUP BY 1`;
    for (const text of [sql, sql, `SET work_mem = 99; ${sql}`]) {
      const replies = await client.exchange(query(bytes(text)));
      expect(firstRow(replies)).toEqual([spelled, '1', '2', 't']);
      expect(summary(replies)).not.toMatch(/\bS\b/);
    }
    expect(await client.ask(query(REFUSED))).toBe('E:0A000 Z:I');
    expect(firstRow(await client.exchange(query(bytes(`SELECT name FROM ${spelled}`))))).toEqual([spelled]);
  });

  test('bytes that are not valid are an error, not a replacement character', async () => {
    const client = await open();
    expect(await client.ask(query(bytes(`${TOTAL} WHERE 'a' < '\xe9'`)))).toBe('E:22021 Z:I');
    expect(await client.ask(query(bytes("SELECT '\xe9'")))).toBe('E:22021 Z:I');
  });

  test('a change in the middle of a script is refused if it would change what the rest says', async () => {
    const client = await open();
    expect(await client.ask(query(`SET client_encoding = LATIN1; ${TOTAL} WHERE 'é' > ''`))).toMatch(
      /E:0A000.*Z:I$/,
    );
  });

  test('old-style strings hide no statement', async () => {
    const client = await open({ standard_conforming_strings: 'off', escape_string_warning: 'off' });
    expect(await client.ask(query(`SELECT 'it\\'s'; ${TOTAL} --'`))).toBe(`T D:it's C T ${RANGE} C Z:I`);
  });
});
