import { parse } from 'yaml';
import type { ConfigInput } from '../../config/types.js';
import type { Table } from '../../schema/schema.js';
import { counted } from '../../text/wording.js';
import { columnNames } from '../cells.js';
import { inlineYaml, linesOf, yamlComment, type YamlEntry } from './outline.js';
import type { StarGuess } from './stars.js';
import type { KeyGuess, Proposal, Rule, RuleGuess, TableGuess } from './types.js';

const HEADER = [
  '# Proposed by `starchase init`. Check each key: rows that share one are taken as versions of one thing.',
  '# A table without a key is taken as it is. Next: `starchase audit`.',
];

const RULES_HEADER = [
  '# A rule is an assumption, and a wrong one can exclude the truth.',
  '# To use one that is commented out, delete the `# ` before it and before its headings.',
];

/** In the order in which they apply. */
const RULES: readonly Rule['name'][] = [
  'clean',
  'unknown',
  'where',
  'period',
  'prefer',
  'majority',
  'ignore',
  'repairs',
  'dependencies',
];

const PROXY: YamlEntry = {
  comments: ["Clients of the proxy get each query's own columns, from one repair, and then the ranges."],
  text: 'proxy: { answers: chosen }',
};

export function writeProposal(
  tables: readonly TableGuess[],
  stars: readonly StarGuess[],
  notes: readonly string[],
): Proposal {
  const rules = tables.flatMap((table) => (table.rules.length > 0 ? [[rulesEntry(table)]] : []));
  const starEntries = stars.map((star) => [starEntry(star)]);
  const sections = [
    HEADER,
    section('keys', tables.map(keyEntries)),
    section('rules', rules, RULES_HEADER),
    section('stars', starEntries),
    linesOf(PROXY),
    notes.map((note) => yamlComment(`Note: ${note}.`)),
  ];
  const yaml = sections
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
  return { yaml, config: declaredIn(yaml), notes: [...tables.flatMap(undecided), ...notes] };
}

/** Read back from the text, so that the two cannot differ. A heading with nothing under it is null there. */
function declaredIn(yaml: string): ConfigInput {
  const { keys, stars, rules, ...rest } = parse(yaml) as Partial<ConfigInput>;
  return { keys: keys ?? {}, stars: stars ?? {}, ...(rules && { rules }), ...rest };
}

function undecided({ table, doubt, rules }: TableGuess): string[] {
  if (doubt) return [`the key of ${writtenName(table)} is left commented out, for you to decide: ${doubt}`];
  const names = [...new Set(rules.filter((rule) => rule.doubt).map(({ rule }) => rule.name))];
  const left = `${counted(names.length, 'rule')} of ${writtenName(table)} ${names.length === 1 ? 'is' : 'are'}`;
  return names.length > 0 ? [`${left} left commented out, for you to decide: ${names.join(', ')}`] : [];
}

/** A paragraph for each table or star. */
function section(name: string, paragraphs: readonly YamlEntry[][], header: string[] = []): string[] {
  const lines = paragraphs.flatMap((entries) => ['', ...entries.flatMap((entry) => linesOf(entry, '  '))]);
  return lines.length > 0 ? [...header, `${name}:`, ...lines.slice(1)] : [];
}

/** A guess comes after its reasons, and is commented out if it is in doubt. */
function explained(
  text: string,
  { evidence, doubt }: Omit<RuleGuess, 'rule'>,
  more: string[] = [],
): YamlEntry {
  const comments = [evidence, doubt ? `UNSURE: ${doubt}` : '', ...more].filter(Boolean);
  return { text, comments, isOff: doubt !== undefined };
}

/** `none` silences the note on a table with no key, so only the user may turn it on. */
function keyEntries({ table, columns, evidence, doubt }: KeyGuess): YamlEntry[] {
  const name = inlineYaml(writtenName(table));
  const reasons = { evidence: evidence.join('; '), doubt };
  const key = explained(`${name}: ${inlineYaml(columnNames(columns))}`, reasons);
  if (!doubt) return [key];
  return columns.length > 0
    ? [key, { text: `${name}: none`, isOff: true, comments: ['Or, if every row is a thing of its own:'] }]
    : [explained(`${name}: none`, reasons, ['If every row is a thing of its own:'])];
}

function rulesEntry({ table, rules }: TableGuess): YamlEntry {
  const entries = RULES.flatMap((name): YamlEntry[] => {
    const guesses = rules.filter(({ rule }) => rule.name === name);
    const [only, another] = guesses;
    if (!only) return [];
    const { rule } = only;
    return 'column' in rule || another || name === 'dependencies'
      ? [{ text: `${name}:`, entries: guesses.flatMap(partsOf) }]
      : [explained(`${name}: ${inlineYaml('items' in rule ? rule.items : rule.value)}`, only)];
  });
  return { text: `${inlineYaml(writtenName(table))}:`, entries };
}

/** The lines of a rule that has an entry for each column or item. The first has the reasons for all. */
function partsOf({ rule, ...reasons }: RuleGuess): YamlEntry[] {
  if ('column' in rule) return [explained(`${inlineYaml(rule.column)}: ${inlineYaml(rule.value)}`, reasons)];
  const entries = ('items' in rule ? rule.items : []).map((item) =>
    explained(`- ${inlineYaml(item)}`, reasons),
  );
  return entries.map((entry, index) => (index > 0 ? { ...entry, comments: [] } : entry));
}

function starEntry({ name, fact, dimensions }: StarGuess): YamlEntry {
  const entries = dimensions.map(({ table, via, as, ...reasons }) =>
    explained(`- ${inlineYaml({ table: writtenName(table), via, ...(as && { as }) })}`, reasons),
  );
  const isOff = entries.every((entry) => entry.isOff);
  return {
    text: `${inlineYaml(name)}:`,
    entries: [
      { text: `fact: ${inlineYaml(writtenName(fact))}`, isOff },
      { text: 'dimensions:', entries },
    ],
  };
}

/** Always with its schema: under another search_path, a bare name would find another table or none. */
export function writtenName(table: Table): string {
  const part = (name: string): string => (/[."]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
  return `${part(table.schema)}.${part(table.name)}`;
}
