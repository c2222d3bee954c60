import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { connect } from '../../src/index.js';
import { lacks } from '../proxy/support/programs.js';
import { resultOf } from '../support/cli.js';
import { serverUrl } from '../support/database.js';
import { blocksOf, PAGES, ROOT, stepsOf } from './pages.js';
import { openShell } from './shell.js';

/** These set up what the test has set up already, need Docker or a server of the reader's, or run the tests. */
const NOT_RUN = /^(export|docker|npm|PROPERTY_SEED|TEST_)|^psql -h/;
const NEVER_ENDS = /starchase proxy|--every/;

const having = (count: (page: string) => unknown[]) => PAGES.filter((page) => count(page).length > 0);
const runnable = (page: string) => stepsOf(page).filter(({ command }) => !NOT_RUN.test(command));
/** Bars are drawn only on a terminal, and as wide as it is. */
const withoutBars = (text: string) =>
  text
    .replace(/^▒ glb.*\n/m, '')
    .replace(/[█▒░×─]/g, '')
    .replace(/ +/g, ' ');

describe.skipIf(lacks('psql'))('in a shell', () => {
  test.each(having(runnable))('the commands of %s work, and print what it shows', async (page) => {
    const shell = await openShell();
    writeFileSync(join(shell.cwd, 'report.sql'), 'SELECT city, count(*) FROM shop GROUP BY 1;');
    if (page === 'docs/diagnose.md') rmSync(join(shell.cwd, 'starchase.yaml'));

    const variables: string[] = [];
    for (const { command, output } of runnable(page)) {
      if (/^\w+=['"]/.test(command)) {
        variables.push(command);
      } else if (NEVER_ENDS.test(command)) {
        const flags = command.includes('proxy') ? '--db "$DATABASE_URL" --listen 127.0.0.1:0' : '';
        const child = shell.start(`exec ${command} ${flags} 2>&1`);
        const [first] = await once(child.stdout, 'data');
        child.kill();
        await once(child, 'close');
        expect(String(first), command).toMatch(/"listening"|^table +action/);
      } else {
        const { code, stdout } = await resultOf(
          shell.start([...variables, `{ ${command}\n} 2>&1`].join('\n')),
        );
        const plain = output?.includes('▒') ? withoutBars : String;
        if (output === undefined) expect(stdout, command).not.toMatch(/^(error|ERROR):/m);
        else expect(plain(stdout), command).toBe(plain(output));
        expect(code, `${command}\n${stdout}`).toBe(output?.startsWith('error:') ? 1 : 0);
      }
    }
  });

  test('the shortcut for psql gives ranges', async () => {
    const shell = await openShell();
    const [shortcut, use] = blocksOf('docs/commands.md', '');
    writeFileSync(join(shell.cwd, '.psqlrc'), shortcut);
    const child = shell.start('psql -qAt "$DATABASE_URL"');
    child.stdin.end(use.replace('demo=> ', ''));
    expect((await resultOf(child)).stdout).toContain('Lyon|9646.90|19689.50|t\n');
  });
});

describe('in a program', () => {
  const pages = having((page) => blocksOf(page, 'ts'));

  test.each(pages)('the examples of %s run', async (page) => {
    const shell = await openShell();
    // Inside the package's own folder, its name resolves through its `exports`.
    const file = join(dirname(process.env.TEST_CLI_MAIN!), '../../example.mjs');
    onTestFinished(() => rmSync(file));
    for (const example of blocksOf(page, 'ts')) {
      writeFileSync(file, transformSync(example, { loader: 'ts' }).code);
      const { code, stdout, stderr } = await resultOf(shell.start(`node '${file}'`));
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      expect(stdout).toMatch(/_glb|Lyon|Paris/);
      const [, shown] = /^\/\/ (\[.*\])$/m.exec(example) ?? [];
      if (shown) expect(stdout.replace(/\s/g, '')).toBe(shown.replace(/\s/g, ''));
    }
  });

  test('they pass the strict type checker', () => {
    const folder = mkdtempSync(join(ROOT, 'node_modules/.examples-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const examples = pages.flatMap((page) => blocksOf(page, 'ts'));
    const files = examples.map((_, index) => join(folder, `${index}.mts`));
    files.forEach((file, index) => writeFileSync(file, examples[index]));
    const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
    const paths = {
      starchase: [join(ROOT, 'src/index.ts')],
      'starchase/kysely': [join(ROOT, 'src/kysely.ts')],
    };
    const program = ts.createProgram(files, { ...options, paths, rootDir: ROOT });
    // Only the examples: the source has a check of its own, which takes far longer.
    const faults = files.flatMap((file) => ts.getPreEmitDiagnostics(program, program.getSourceFile(file)));
    expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  });
});

test.each(PAGES.flatMap((page) => blocksOf(page, 'yaml').map((yaml) => [page, yaml])))(
  'the configuration in %s is valid',
  async (_, yaml) => {
    const db = await connect({ config: parse(yaml, { merge: true }), connectionString: serverUrl() });
    await expect(db.close()).resolves.toBeUndefined();
  },
);

// A list that is empty declares no test, and so fails none.
test('the pages have examples of each kind', () => {
  const kinds = ['sql', 'ts', 'yaml'].map((language) => (page: string) => blocksOf(page, language));
  for (const examplesOf of [runnable, ...kinds]) expect(having(examplesOf)).not.toEqual([]);
});
