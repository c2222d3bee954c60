/**
 * What programs may rely on. A line that is added to a pinned file is a new promise; one that changes or
 * goes is a break. `npx vitest run test/api --update` writes them anew.
 */
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { DEMO_QUERY } from '../../src/demo/warehouse.js';
import { connect } from '../../src/index.js';
import { runCli } from '../support/cli.js';
import { createDemo } from '../support/demo.js';

const fromRoot = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const pinned = (name: string, lines: string[]) =>
  expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`${name}.txt`);

/** Members that unions have gained. Each is pinned on a line of its own, below the line that was released. */
const NEW_MEMBERS = ['"chosen"', '"none"'];
const NEW_CHOICES = ['sheet', 'chosen', 'none'];
function withNewMembersApart(line: string): string[] {
  const spellings = (member: string) =>
    [` | ${member}`, `${member} | `].filter((text) => line.includes(text));
  const members = NEW_MEMBERS.filter((member) => spellings(member).length > 0);
  const released = members.reduce((rest, member) => rest.replace(spellings(member)[0]!, ''), line);
  return [released, ...members.map((member) => `    | ${member}`)];
}

test('the exports and their types', async () => {
  const entries = { starchase: fromRoot('src/index.ts'), 'starchase/kysely': fromRoot('src/kysely.ts') };
  const { config } = ts.readConfigFile(fromRoot('tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, fromRoot(''));
  const program = ts.createProgram(Object.values(entries), options);
  const checker = program.getTypeChecker();
  const show = (type: ts.Type) =>
    checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.InTypeAlias);
  const isOurs = ({ declarations = [] }: ts.Symbol) =>
    declarations.some(
      (node) =>
        node.getSourceFile().fileName.startsWith(fromRoot('src')) &&
        !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private),
    );

  const describe = (exported: ts.Symbol) => {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    if (symbol.flags & ts.SymbolFlags.Function)
      return [`${symbol.name}: ${show(checker.getTypeOfSymbol(symbol))}`];
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (type.isUnion()) return [`${symbol.name} = ${type.types.map(show).sort().join(' | ')}`];
    const fields = type.getProperties().filter(isOurs);
    return [
      symbol.name,
      ...fields.map((field) => `  ${field.name}: ${show(checker.getTypeOfSymbol(field))}`),
    ];
  };
  const lines = [];
  for (const [name, file] of Object.entries(entries)) {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    lines.push(
      `# ${name}, with the values ${Object.keys(await import(file))
        .sort()
        .join(', ')}`,
    );
    lines.push(...exports.toSorted((a, b) => (a.name < b.name ? -1 : 1)).flatMap(describe));
  }
  lines.push(...lines.splice(0).flatMap(withNewMembersApart));
  await pinned('exports', lines);
});

test('the commands and their flags', async () => {
  const describe = (command: Command, path: string): string[] => [
    `${path} ${command.usage()}`,
    ...command.options.flatMap(({ flags, argChoices = [], defaultValue }) => {
      const added = argChoices.filter((choice) => NEW_CHOICES.includes(choice));
      const choices = argChoices.filter((choice) => !added.includes(choice)).join('|');
      const line = [' ', flags, choices, defaultValue !== undefined && `= ${JSON.stringify(defaultValue)}`];
      return [line.filter(Boolean).join(' '), ...added.map((choice) => `    |${choice}`)];
    }),
    ...command.commands.flatMap((inner) => describe(inner, `${path} ${inner.name()}`)),
  ];
  await pinned('flags', describe(createProgram(), 'starchase'));
});

test.each([
  ['keys, stars, repairs', { other: 1 }],
  ['fact, dimensions', { stars: { t: { other: 1 } } }],
  ['table, via, as', { stars: { t: { fact: 'sales', dimensions: [{ other: 1 }] } } }],
  [
    'clean, unknown, null_keys, where, period, prefer, fill, majority, ignore, repairs, dependencies',
    { rules: { t: { other: 1 } } },
  ],
  ['from, to, inclusive', { rules: { t: { period: { other: 1 } } } }],
  ['key, columns', { rules: { t: { dependencies: [{ other: 1 }] } } }],
  ['answers, bounds, roles', { proxy: { other: 1 } }],
  ['answers, bounds', { proxy: { roles: { r: { other: 1 } } } }],
])('the configuration has the fields %s', async (fields, config) => {
  if ('other' in config) fields += ', rules, proxy';
  await expect(connect({ config: { keys: {}, ...config } as any })).rejects.toMatchObject({
    hint: `Write a mapping with the fields ${fields}.`,
  });
});

test('the output columns', async () => {
  const demo = await createDemo();
  onTestFinished(demo.remove);
  const lines = [];
  for (const args of [
    ['query', DEMO_QUERY],
    ['query', DEMO_QUERY, '--answers', 'possible'],
    ['query', DEMO_QUERY, '--answers', 'strong'],
    ['query', DEMO_QUERY, '--bounds', 'lub'],
    ['query', DEMO_QUERY, '--compare'],
    ['query', 'SELECT city FROM shop', '--answers', 'possible'],
    ['chase', 'shop'],
    ['audit'],
    ['why', DEMO_QUERY],
    ['store', 'create'],
    ['store', 'status'],
  ]) {
    const { stdout } = await runCli([...args, '--db', demo.url, '--format', 'csv'], demo);
    lines.push(args.join(' ').replace(DEMO_QUERY, '"SELECT city, sum(amount) AS revenue …"'));
    lines.push(`  ${stdout.split('\n')[0]}`);
  }
  await pinned('columns', lines);
});
