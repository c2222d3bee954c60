import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Argument, Command } from 'commander';
import { binariesOf, MAJORS } from '../support/binaries.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const program = new Command('npm run test:versions --')
  .description('Runs the tests, slow ones included, on each major version of Postgres in turn.')
  .addArgument(new Argument('[major...]').choices(MAJORS).default(MAJORS, 'all'))
  .option('--only <path...>', 'the test files or folders to run', [])
  .parse();

function run(command: string, args: string[], env = {}) {
  return (
    spawnSync(command, args, { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...env } }).status === 0
  );
}

function passesOn(major: string) {
  console.log(`\nPostgres ${major}`);
  return run('npx', ['vitest', 'run', ...program.opts().only], {
    TEST_POSTGRES_BINARIES: binariesOf(major),
    TEST_POSTGRES_MAJOR: major,
    // Either would take the place of those binaries.
    TEST_DATABASE_URL: undefined,
    TEST_POSTGRES_IMAGE: undefined,
  });
}

const majors: string[] = program.processedArgs[0];
const failed = majors.filter((major) => !passesOn(major));
for (const major of majors) console.log(`Postgres ${major}: ${failed.includes(major) ? 'FAILED' : 'passed'}`);
process.exitCode = failed.length > 0 ? 1 : 0;
