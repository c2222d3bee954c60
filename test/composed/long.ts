import { randomInt } from 'node:crypto';
import { Command } from 'commander';
import { startServer } from '../support/server.js';
import { Findings, runBatch } from './batch.js';
import { Rig } from './rig.js';
import { OPERATORS } from './trials.js';

const program = new Command('npm run test:composed --')
  .description('Compares random operator trees with every repair. A batch has one query for each operator.')
  .argument('[batches]', 'how many batches to run', Number, 20)
  .option(
    '--seed <number>',
    'the seed of the first batch; the others count up from it',
    Number,
    randomInt(2 ** 30),
  )
  .option('--only <pattern>', 'just the operators whose names match', (text) => new RegExp(text), /./)
  .option('--floor <number>', 'fail if an operator was in doubt in fewer comparisons', Number, 0)
  .parse();
const [batches] = program.processedArgs;
const { seed, only, floor } = program.opts();
const operators = Object.keys(OPERATORS).filter((name) => only.test(name));
if (!(batches > 0 && floor >= 0) || Number.isNaN(seed))
  program.error('The batches, the seed and the floor are numbers.');
if (operators.length === 0) program.error(`The operators are: ${Object.keys(OPERATORS).join('; ')}.`);

const server = process.env.TEST_DATABASE_URL ? undefined : await startServer({ settings: { fsync: 'off' } });
process.env.TEST_DATABASE_URL ??= server?.url;
const findings = new Findings();
const rig = await Rig.open();
try {
  for (let batch = 0; batch < batches; batch++) {
    const known = findings.faults.length;
    await runBatch(rig, seed + batch, operators, findings);
    for (const fault of findings.faults.slice(known)) console.log(`\n${fault}\n`);
    console.log(
      `Seed ${seed + batch}: ${findings.comparisons} comparisons of ${findings.queries} queries so far`,
    );
  }
} finally {
  await rig.close();
  await server?.destroy();
}

const { widths, refused, inDoubt, faults } = findings;
const share = (most: number) =>
  `${((100 * widths.filter((width) => width <= most).length) / widths.length).toFixed(1)}%`;
console.log(
  `\nOf ${widths.length} ranges in doubt, ${share(1.000001)} are the true range, ${share(2)} at most twice as wide, ` +
    `${share(5)} at most five times, and ${share(Number.MAX_VALUE)} have bounds.`,
);
for (const message of new Set(refused.map((each) => each.message))) {
  const queries = refused.filter((each) => each.message === message).map(({ sql }) => sql);
  console.log(`\nRefused ${queries.length}: ${message}\n${queries.sort((a, b) => a.length - b.length)[0]}`);
}
const counts = operators.map((name) => [name, inDoubt.get(name) ?? 0] as const).sort(([, a], [, b]) => a - b);
console.log(
  `\nLeast often in doubt: ${counts
    .slice(0, 5)
    .map((count) => count.join(' '))
    .join('; ')}`,
);
console.log(faults.length > 0 ? `${faults.length} promises were broken.` : 'No promise was broken.');
process.exitCode = faults.length > 0 || counts[0][1] < floor ? 1 : 0;
