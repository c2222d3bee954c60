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

const reasons = (evidence: readonly string[], doubt: string | undefined): string[] => [
  ...(evidence.length > 0 ? [evidence.join('; ')] : []),
  ...(doubt ? [`UNSURE: ${doubt}`] : []),
];

/** `none` silences the note on a table with no key, so only the user may turn it on. */
function keyEntries({ table, columns, evidence, doubt }: KeyGuess): YamlEntry[] {
  const name = inlineYaml(writtenName(table));
  const comments = reasons(evidence, doubt);
  const key = { comments, text: `${name}: ${inlineYaml(columnNames(columns))}`, isOff: doubt !== undefined };
  const none = { text: `${name}: none`, isOff: true };
  if (!doubt) return [key];
  return columns.length > 0
    ? [key, { ...none, comments: ['Or, if every row is a thing of its own:'] }]
    : [{ ...none, comments: [...comments, 'If every row is a thing of its own:'] }];
}

function rulesEntry({ table, rules }: TableGuess): YamlEntry {
  const entries = RULES.flatMap((name): YamlEntry[] => {
    const guesses = rules.filter(({ rule }) => rule.name === name);
    const [only, another] = guesses;
    if (!only) return [];
    const { rule } = only;
    if (!('column' in rule) && !another && name !== 'dependencies') {
      return [
        { ...explained(only), text: `${name}: ${inlineYaml('items' in rule ? rule.items : rule.value)}` },
      ];
    }
    return [{ text: `${name}:`, entries: guesses.flatMap(partsOf) }];
  });
  return { text: `${inlineYaml(writtenName(table))}:`, entries };
}

const explained = ({ evidence, doubt }: RuleGuess): Omit<YamlEntry, 'text'> => ({
  comments: reasons([evidence], doubt),
  isOff: doubt !== undefined,
});

/** The lines of a rule that has an entry for each column or item. */
function partsOf(guess: RuleGuess): YamlEntry[] {
  const { rule } = guess;
  const { comments = [], isOff = false } = explained(guess);
  if ('column' in rule)
    return [{ comments, isOff, text: `${inlineYaml(rule.column)}: ${inlineYaml(rule.value)}` }];
  const items = 'items' in rule ? rule.items : [];
  return items.map((item, index) => ({
    comments: index > 0 ? [] : comments,
    isOff,
    text: `- ${inlineYaml(item)}`,
  }));
}

function starEntry({ name, fact, dimensions }: StarGuess): YamlEntry {
  const entries = dimensions.map(({ table, via, as, evidence, doubt }) => ({
    comments: reasons([evidence], doubt),
    text: `- ${inlineYaml({ table: writtenName(table), via, ...(as && { as }) })}`,
    isOff: doubt !== undefined,
  }));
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
