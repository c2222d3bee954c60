import { expect, test } from 'vitest';
import { excerpt } from '../../src/cli/excerpt.js';
import { startServer } from '../support/server.js';
import { useShop } from './shop.js';

const shop = useShop({
  'typo.sql': "set x.y = '😀';\n\nselect '東京',\n\tsum(amont) from sales;\nselect 'never run';",
  'column.yaml': 'keys:\n  store: [store_id]\n  sales: [sale_id]',
  'field.yaml': 'keys: {}\nrepair: rows',
});

async function failure(args: string[], code = 1, env = {}) {
  const result = await shop.run(args, { env });
  expect(result).toMatchObject({ code, stdout: '' });
  expect(result.stderr).not.toMatch(/^\s+at /m);
  return result.stderr;
}

test.each(['query', 'rewrite'])('%s points at a fault in a later statement of a file', async (command) => {
  expect(await failure([command, '-f', 'typo.sql'])).toMatch(
    /error: column "amont" does not exist\n {2}typo.sql, line 4, column 6:\n {5}sum\(amont\) from sales;\n {9}\^\nhint: .*amount/,
  );
});

test.each([
  ['select sum(amount) frm sales', 'syntax error', 'sales'],
  ['select sum(amount) from sails', '"sails" does not exist', 'sails'],
  ['select count(store_id) from sales, store', 'ambiguous', 'store_id'],
  ['select sum(amount * random()) from sales', 'cannot bound', 'random'],
  ['select store, count(*) from store group by 1', 'cannot bound', 'store'],
])('%s', async (sql, cause, culprit) => {
  const [message, , line, caret, hint] = (await failure(['query', sql])).split('\n');
  expect(message).toContain(cause);
  expect(line).toBe(`    ${sql}`);
  expect(line.slice(caret.indexOf('^'))).toMatch(new RegExp(`^${culprit}`));
  if (cause === 'cannot bound') expect(hint).toMatch(/^hint: /);
});

test('the caret allows for wide characters, long lines and the end of the input', () => {
  expect(excerpt({ text: "select '😀東', x" }, 0, 14)).toBe(
    `  line 1, column 14:\n    select '😀東', x\n${' '.repeat(19)}^\n`,
  );
  expect(excerpt({ text: `${'a'.repeat(9000)}X${'b'.repeat(9000)}` }, 0, 9001)).toBe(
    `  line 1, column 9001:\n    …${'a'.repeat(60)}X${'b'.repeat(59)}…\n${' '.repeat(65)}^\n`,
  );
  expect(excerpt({ text: 'select (\n\n' }, 0, 11)).toBe(
    `  line 1, column 9:\n    select (\n${' '.repeat(12)}^\n`,
  );
});

test('a no-break space is named', () => {
  expect(excerpt({ text: 'select\u00a01' }, 0, 1)).toContain('This line holds U+00A0');
});

test('an error without a position names its statement, and is escaped', async () => {
  const sql = "set x.y = 1;\n-- next\nselect (chr(27) || '[2J')::int";
  expect(await failure(['query', sql])).toContain(`"\\u001b[2J"\n  line 3:\n    select (chr(27)`);
});

test('COPY FROM STDIN fails and does not hang', async () => {
  expect(await failure(['query', 'copy sales from stdin'])).toContain("use psql's \\copy");
});

test.each([
  ['column.yaml', 'column.yaml, line 3: table "sales" has no column "sale_id"'],
  ['field.yaml', 'field.yaml, line 2: unknown field "repair"'],
])('a fault in %s', async (file, message) => {
  expect(await failure(['query', '--config', file, 'select count(*) from sales'])).toContain(message);
});

test('a wrong password, then a server that is down', async ({ onTestFinished }) => {
  const server = await startServer();
  onTestFinished(() => server.destroy());
  const args = ['query', 'select 1', '--db', server.url.replace(server.password, 'hunter2')];
  const start = `error: cannot connect to Postgres at 127.0.0.1:${server.port}: `;

  const refused = await failure(args);
  expect(refused).toContain(`${start}password authentication failed for user "postgres"\nhint: `);
  await server.stop();
  const down = await failure(args);
  expect(down).toContain(`${start}the connection was refused\nhint: `);
  expect(refused + down).not.toContain('hunter2');
});

test.each([
  [['query'], 'no SQL was given'],
  [['query', 'select $1::int, $2::int', '--param', '1'], 'no value for $2'],
  [['query', 'select 1', '-f', 'typo.sql'], 'both as an argument and with --file'],
  [['query', 'select 1', '--answers', 'all'], 'consistent, possible, strong, off'],
  [['rewrite', 'select 1', '--bounds', 'none'], 'bounds cannot be none while answers is consistent'],
  [['query', 'select 1', '--compare', '--bounds', 'glb'], '--compare needs ranges'],
  [
    ['query', 'select 1', '--db', 'postgres://localhost:1/hunter2@localhost/db'],
    '--db is not a Postgres URL',
  ],
  [['query', 'select 1', '--url=postgres://me:hunter2@localhost/db'], 'unknown option'],
])('wrong usage exits with 2: %j', async (args, message) => {
  const stderr = await failure(args, 2);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('hunter2');
});
