import { execFileSync, spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { savedAs } from '../support/encodings.js';
import { BY_CITY, BY_CITY_CSV, useShop } from './shop.js';

const shop = useShop({
  'windows.sql': savedAs['UTF-16LE with CRLF'](`-- Umsätze\n${BY_CITY}; /* done; */\n`),
});
const hasPsql = spawnSync('psql', ['--version']).status === 0;

describe('query', () => {
  test('prints a table, and nothing else', async () => {
    expect(await shop.run(['query', `-- by city\n${BY_CITY}`])).toEqual({
      code: 0,
      stdout: [
        'city    sum_glb  sum_lub  tight',
        '──────  ───────  ───────  ─────',
        'Paris         7      107  t',
        'Zürich        1      102  t\n',
      ].join('\n'),
      stderr: '',
    });
  });

  test('reads a file saved on Windows, and connects by the PG* variables', async () => {
    const url = new URL(shop.database.url);
    const env = {
      DATABASE_URL: undefined,
      PGHOST: url.hostname,
      PGPORT: url.port,
      PGUSER: decodeURIComponent(url.username),
      PGPASSWORD: decodeURIComponent(url.password),
      PGDATABASE: url.pathname.slice(1),
    };
    expect((await shop.run(['query', '-f', 'windows.sql', '--format', 'csv'], { env })).stdout).toBe(
      BY_CITY_CSV,
    );
  });

  test('passes on --answers and --bounds', async () => {
    const sql = "select count(*) as n from t where amount > 50 and city = 'Paris' group by city";
    const { stdout } = await shop.run([
      'query',
      sql,
      '--answers=possible',
      '--bounds=lub',
      '--live',
      '--format=csv',
    ]);
    expect(stdout).toBe('n\n1\n');
  });

  test('runs a script in order on one connection', async () => {
    const input = `begin; insert into sales values (9, 1, 1000); select sum(amount) from sales; rollback;
      copy (select 'a;b') to stdout`;
    expect(await shop.run(['query', '--format=csv'], { input })).toEqual({
      code: 0,
      stdout: 'sum_glb,sum_lub,tight\n1108,1109,t\na;b\n',
      stderr: 'done: BEGIN\ndone: INSERT 0 1\ndone: ROLLBACK\ndone: COPY 1\n',
    });
  });

  test('CSV is what COPY writes', async () => {
    const sql = `select 9007199254740993 as "a,b", 1.10 as n, '' as e, null as z, E'"x"\\n' as q, true as t`;
    const { stdout } = await shop.run([
      'query',
      '--format=csv',
      `${sql}; copy (${sql}) to stdout csv header`,
    ]);
    expect(stdout).toBe('"a,b",n,e,z,q,t\n9007199254740993,1.10,"",,"""x""\n",t\n'.repeat(2));
  });

  test('JSON keeps every digit, every column and the shape of arrays', async () => {
    const input = `create type mood as enum ('a b'); create domain price as numeric;
      select 9007199254740993 as n, 0.10000000000000000001 as n, 'NaN'::float8 as nan, null as z, false as b,
        '{{1.10,NULL}}'::price[] as prices, '{a b}'::mood[] as moods, E'{"a":\\n1e400}'::json as j,
        date '2025-01-02' as d, E'\\x1b"' as s;
      select 1 where false`;
    expect((await shop.run(['query', '--format=json'], { input })).stdout).toBe(
      '[\n{"n":9007199254740993,"n_2":0.10000000000000000001,"nan":"NaN","z":null,"b":false,' +
        '"prices":[[1.10,null]],"moods":["a b"],"j":{"a": 1e400},"d":"2025-01-02","s":"\\u001b\\""}\n]\n[]\n',
    );
  });

  test('--param fills parameters, and --compare looks past LIMIT', async () => {
    // Plain SQL puts Zürich first, and the ranges put Paris first.
    const sql = `select city, count(*) as limit from sales join store using (store_id)
      where city <> 'Genève' and amount < $1 and city <> '\x01' -- limit
      group by 1 order by 2 desc, 1 limit $2`;
    const values = ['1000', '1'].flatMap((value) => ['--param', value]);
    expect(await shop.run(['query', sql, '--compare', '--format=csv', ...values])).toEqual({
      code: 0,
      stdout: 'city,limit_glb,limit_lub,limit_plain,tight\nParis,1,2,2,t\n',
      stderr: expect.stringMatching(/^note: the LIMIT or OFFSET may keep other rows.*: 2.\n$/),
    });
  });

  test('--compare matches groups, and runs no write twice', async () => {
    const input = `create table copied as ${BY_CITY};
      select count(*), city, max(amount) from sales join store using (store_id) group by 2 order by 2 desc;
      select count(*) from sales group by store_id`;
    const { code, stdout, stderr } = await shop.run(['query', '--compare', '--format=csv'], { input });
    expect(code).toBe(0);
    expect(stdout.split('\n').slice(0, 4)).toEqual([
      'count_glb,count_lub,count_plain,city,max_glb,max_lub,max_plain,tight',
      '1,2,3,Zürich,1,100,100,t',
      '1,2,2,Paris,7,100,100,t',
      'count_glb,count_lub,tight',
    ]);
    expect(stderr).toContain('cannot tell the groups apart');
  });
});

describe('rewrite', () => {
  test('leaves other statements as they are, and closes the last one', async () => {
    const { stdout } = await shop.run(['rewrite', 'set x.y = 1;\nselect * from  store -- all']);
    expect(stdout).toBe('set x.y = 1;\nselect * from  store -- all\n;\n');
  });

  test('explains the plan, with the source of each table', async () => {
    const sql =
      'select city, rank() over (order by sum(amount)) from sales join store using (store_id) group by 1';
    const { stdout } = await shop.run(['rewrite', '--explain', sql]);
    expect(stdout).toMatch(
      /^Answer city, rank\n {2}Window rank.*\n.*not tight.*\n {4}Star block sum\(sales.amount\) by store.city/,
    );
    expect(stdout).toContain('sales: live, since there is no store');
  });

  test.runIf(hasPsql || process.env.CI)('pipes into psql', async () => {
    const { stdout: input } = await shop.run(['rewrite', `${BY_CITY}; ${BY_CITY}`]);
    expect(input).toMatch(/;\n$/);
    const env = { ...process.env, PGCLIENTENCODING: 'UTF8' };
    const output = execFileSync('psql', ['-X', '--csv', shop.database.url], { input, env, encoding: 'utf8' });
    expect(output).toBe(BY_CITY_CSV.repeat(2));
  });
});

describe('chase', () => {
  test('prints candidates as arrays', async () => {
    const rows = JSON.parse((await shop.run(['chase', 't', '--format=json'])).stdout);
    expect(rows).toHaveLength(3);
    expect(rows).toContainEqual(expect.objectContaining({ amount: [100], city: ['Paris', 'Zürich'] }));
    expect(rows).toContainEqual(expect.objectContaining({ amount: [1, 2], city: ['Zürich'] }));
  });

  test('--sql prints SQL that runs', async () => {
    const { stdout } = await shop.run(['chase', 't', '--sql']);
    expect((await shop.database.pool.query(stdout)).rowCount).toBe(3);
  });
});
