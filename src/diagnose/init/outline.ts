import { printable } from '../../text/printable.js';
import type { Yaml } from './types.js';

/** YAML in which a guess is commented out, and works once its `# ` is deleted. No library writes that. */

export interface YamlEntry {
  readonly text: string;
  readonly comments?: readonly string[];
  readonly isOff?: boolean;
  /** A heading is commented out while all that is under it is. */
  readonly entries?: readonly YamlEntry[];
}

const isOff = (entry: YamlEntry): boolean => entry.isOff ?? entry.entries?.every(isOff) ?? false;

export function linesOf(entry: YamlEntry, indent = ''): string[] {
  return [
    ...(entry.comments ?? []).map((text) => `${indent}${yamlComment(text)}`),
    `${indent}${isOff(entry) ? '# ' : ''}${entry.text}`,
    ...(entry.entries ?? []).flatMap((inner) => linesOf(inner, `${indent}  `)),
  ];
}

/** The escapes are JSON's, which YAML reads too. */
const escaped = (text: string): string =>
  printable(text).replace(
    /[\p{Bidi_Control}\ufeff]/gu,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export const yamlComment = (text: string): string => `# ${escaped(text)}`;

/** A value on one line. */
export function inlineYaml(value: Yaml): string {
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'string') {
    const isPlain = /^[\p{L}_]([\p{L}\p{N}_.() -]*[\p{L}\p{N}_)])?$/u.test(value);
    return isPlain && !/^(true|false|null)$/i.test(value) ? value : escaped(JSON.stringify(value));
  }
  if (Array.isArray(value)) return `[${value.map(inlineYaml).join(', ')}]`;
  const fields = Object.entries(value).map(
    ([name, inner]: [string, Yaml]) => `${inlineYaml(name)}: ${inlineYaml(inner)}`,
  );
  return `{ ${fields.join(', ')} }`;
}
