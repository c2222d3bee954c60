import type { Column, Schema, Table } from '../../compiler/index.js';
import type { ConfigInput, StarInput } from '../../config/types.js';
import { namesOf, type KeyGuess, type Proposal } from './types.js';

export interface StarGuess {
  readonly name: string;
  readonly fact: Table;
  readonly dimensions: readonly DimensionGuess[];
}

interface DimensionGuess {
  readonly table: Table;
  /** In the order of the dimension's key. */
  readonly via: readonly Column[];
  readonly as: string | undefined;
  readonly evidence: string;
  /** False while the dimension's key is in doubt. */
  readonly sure: boolean;
}

const HEADER = [
  '# Proposed by `starchase init`. Check each key: rows that share one are taken as versions of one thing.',
  '# A table without a key is taken as it is. Next: `starchase audit`.',
];

/** The text is written line by line, since a guess that is commented out must work once its `# ` is deleted. */
export function writeProposal(
  schema: Schema,
  keys: readonly KeyGuess[],
  stars: readonly StarGuess[],
  notes: readonly string[],
): Proposal {
  const name = (table: Table): string => writtenName(table, schema);
  const isSure = (star: StarGuess): boolean => star.dimensions.some((dimension) => dimension.sure);
  const sections = [
    HEADER,
    ['keys:', ...keys.flatMap((key, index) => [...(index > 0 ? [''] : []), ...keyLines(key, name)])],
    stars.length > 0 ? ['stars:', ...stars.flatMap((star) => starLines(star, name, isSure(star)))] : [],
    notes.map((note) => comment('', `Note: ${note}.`)),
  ];
  const config: ConfigInput = {
    keys: Object.fromEntries(
      keys.filter((key) => !key.doubt).map((key) => [name(key.table), namesOf(key.columns)]),
    ),
    stars: Object.fromEntries(stars.filter(isSure).map((star) => [star.name, starInput(star, name)])),
  };
  const undecided = keys.flatMap(({ table, doubt }) =>
    doubt ? [`the key of ${name(table)} is left commented out, for you to decide: ${doubt}`] : [],
  );
  const paragraphs = sections.filter((lines) => lines.length > 0).map((lines) => `${lines.join('\n')}\n`);
  return { yaml: paragraphs.join('\n'), config, notes: [...undecided, ...notes] };
}

type Namer = (table: Table) => string;

function keyLines({ table, columns, evidence, doubt }: KeyGuess, name: Namer): string[] {
  return [
    ...(evidence.length > 0 ? [comment('  ', evidence.join('; '))] : []),
    ...(doubt ? [comment('  ', `UNSURE: ${doubt}`)] : []),
    `  ${doubt ? '# ' : ''}${scalar(name(table))}: ${list(columns)}`,
  ];
}

function starLines(star: StarGuess, name: Namer, isSure: boolean): string[] {
  const off = isSure ? '' : '# ';
  return [
    `  ${off}${scalar(star.name)}:`,
    `  ${off}  fact: ${scalar(name(star.fact))}`,
    `  ${off}  dimensions:`,
    ...star.dimensions.flatMap(({ table, via, as, evidence, sure }) => [
      comment('      ', sure ? evidence : `${evidence}; needs the key of ${table.name}`),
      `      ${sure ? '' : '# '}- { table: ${scalar(name(table))}, via: ${list(via)}${as ? `, as: ${scalar(as)}` : ''} }`,
    ]),
  ];
}

function starInput({ fact, dimensions }: StarGuess, name: Namer): StarInput {
  return {
    fact: name(fact),
    dimensions: dimensions
      .filter((dimension) => dimension.sure)
      .map(({ table, via, as }) => ({ table: name(table), via: namesOf(via), ...(as && { as }) })),
  };
}

/** Only `public` goes without saying: other connections may have another search_path. */
function writtenName(table: Table, schema: Schema): string {
  const part = (name: string): string => (/[."]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
  const isDefault = table.schema === 'public' && schema.table({ name: table.name }) === table;
  return isDefault ? part(table.name) : `${part(table.schema)}.${part(table.name)}`;
}

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\ufeff]/gu;
const escaped = (text: string): string =>
  text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

const comment = (indent: string, text: string): string => `${indent}# ${escaped(text)}`;

const list = (columns: readonly Column[]): string => `[${namesOf(columns).map(scalar).join(', ')}]`;

function scalar(text: string): string {
  const isPlain = /^[\p{L}_][\p{L}\p{N}_.]*$/u.test(text) && !/^(true|false|null)$/i.test(text);
  return isPlain ? text : escaped(JSON.stringify(text));
}
