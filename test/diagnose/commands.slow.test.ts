import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { DEMO_CONFIG, DEMO_QUERY, loadWarehouse } from '../../src/demo/warehouse.js';
import { createFolder, runCli } from '../support/cli.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const folder = createFolder();
const reader = `reader_${randomBytes(6).toString('hex')}`;
let readerUrl: string;

// Every command runs as a role that has only SELECT, in read-only transactions.
beforeAll(async () => {
  await loadWarehouse(db.url);
  await db.client.query(`
    CREATE ROLE ${reader} LOGIN PASSWORD '${reader}';
    ALTER ROLE ${reader} SET default_transaction_read_only = on;
    GRANT USAGE ON SCHEMA office TO ${reader};
    GRANT SELECT ON ALL TABLES IN SCHEMA public, office TO ${reader}`);
  readerUrl = Object.assign(new URL(db.url), { username: reader, password: reader }).href;
});
afterAll(async () => {
  folder.remove();
  await db.client.query(`DROP OWNED BY ${reader}; DROP ROLE ${reader}`);
});

const starchase = (...args: string[]) => runCli(args, { cwd: folder.path, env: { DATABASE_URL: readerUrl } });
const onDemo = (...args: string[]) => starchase(...args, '--config', DEMO_CONFIG);

describe('the commands', () => {
  test('init replaces a file only when told to', async () => {
    const path = join(folder.path, 'mine.yaml');
    writeFileSync(path, '# mine');
    const refused = await starchase('init', '--config', path);
    expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('--force') });
    expect(readFileSync(path, 'utf8')).toBe('# mine');

    expect(await starchase('init', 'sales', '--schema', 'public', '--config', path, '--force')).toMatchObject(
      { code: 0 },
    );
    const [proposed, right] = [path, DEMO_CONFIG].map((file) =>
      parse(readFileSync(file, 'utf8').replaceAll('public.', '')),
    );
    expect({ ...proposed.keys, 'office.contract': ['store_id'] }).toEqual(right.keys);
    expect(Object.values(proposed.stars)).toEqual(Object.values(right.stars));
  });

  test('audit fails a pipeline past --max-conflicts, or if it could not look', async () => {
    const [within, past] = await Promise.all(
      ['4', '3'].map((most) => onDemo('audit', '--max-conflicts', most, '--format', 'json')),
    );
    expect(within).toMatchObject({ code: 0, stderr: '' });
    expect(past).toEqual({
      code: 1,
      stdout: within.stdout,
      stderr: 'error: 4 keys conflict, and --max-conflicts is 3\n',
    });
    expect(JSON.parse(within.stdout)).toContainEqual({
      ...{
        schema: 'public',
        table: 'store',
        column: 'city',
        finding: 'conflicts',
        dimension: null,
        count: 1,
      },
      examples: [{ key: ['6'], candidates: ['Lyon', 'Paris'] }],
    });

    writeFileSync(join(folder.path, 'typo.yaml'), 'keys: { stores: [store_id] }');
    const blind = await starchase('audit', '--config', 'typo.yaml', '--max-conflicts', '0');
    expect(blind).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot vouch') });
  });

  test('why narrows to a group and to the top', async () => {
    const { stdout, stderr } = await onDemo(
      'why',
      DEMO_QUERY,
      '--group',
      'city=Lyon',
      '--limit',
      '1',
      '--format',
      'json',
    );
    expect(JSON.parse(stdout)).toMatchObject([{ table: 'store', groups: [['Lyon']], revenue_width: 7882.6 }]);
    expect(stderr).toContain('2 conflicts affect this answer');
  });
});
