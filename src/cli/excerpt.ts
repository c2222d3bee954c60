import stringWidth from 'string-width';
import { tokensOf } from '../sql-text/lexer.js';
import { printable } from '../text/printable.js';

/** SQL as the user gave it. */
export interface SqlInput {
  readonly text: string;
  readonly file?: string | undefined;
}

/** Characters shown on each side of the caret. */
const CONTEXT = 60;

/**
 * The line of an error, with a caret under it. `position` counts characters from 1 at `offset`.
 * Without one (0), a later statement of a script is still pointed at, by its first line.
 */
export function excerpt({ text, file }: SqlInput, offset: number, position: number): string {
  if (position === 0 && offset === 0) return '';
  const index = position > 0 ? advance(text, offset, position - 1) : firstWord(text, offset);
  const lines = text.slice(0, index).split('\n');
  const before = [...(lines.at(-1) ?? '')];
  const [rest = ''] = text.slice(index).split(/\r?\n/, 1);
  const after = [...rest];

  const left = shown(before.length > CONTEXT ? ['…', ...before.slice(-CONTEXT)] : before);
  const right = shown(after.length > CONTEXT ? [...after.slice(0, CONTEXT), '…'] : after);
  const place = `  ${file === undefined ? '' : `${printable(file)}, `}line ${lines.length}`;
  if (position === 0) return `${place}:\n    ${left}${right}\n`;
  return `${place}, column ${before.length + 1}:\n    ${left}${right}\n    ${' '.repeat(stringWidth(left))}^\n${unseen(left + right)}`;
}

/** SQL pasted from a web page or a chat often holds a space that Postgres reads as a letter. */
function unseen(line: string): string {
  const code = /[^\P{Zs} ]|[\u200b\ufeff]/u.exec(line)?.[0].charCodeAt(0).toString(16).toUpperCase();
  return code ? `  This line holds U+${code.padStart(4, '0')}, which SQL does not take for a space.\n` : '';
}

function shown(characters: readonly string[]): string {
  return printable(characters.join('').replaceAll('\t', ' '));
}

/** Stops after the script's last word, which is where "at end of input" belongs. */
function advance(text: string, from: number, characters: number): number {
  const passed = [...text.trimEnd().slice(from, from + 2 * characters)].slice(0, characters);
  return from + passed.join('').length;
}

function firstWord(text: string, from: number): number {
  return from + (tokensOf(text.slice(from), 1)[0]?.start ?? 0);
}
