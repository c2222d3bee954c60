import type { Node } from '@pgsql/types';
import { tokensOf } from '../../sql-text/lexer.js';

/**
 * The parser has Postgres 18's grammar. An older server takes its newer keywords for names, so they are hidden
 * from the parser: each is swapped for a name of the same length, which keeps every position, and put back in the tree.
 */

/** The keywords since Postgres 14 that cannot stand wherever a name can, with the version that brought each. */
const SINCE: Readonly<Record<string, number>> = {
  ...{ system_user: 16, json_array: 16, json_arrayagg: 16, json_object: 16, json_objectagg: 16 },
  ...{ json_exists: 17, json_query: 17, json_scalar: 17, json_serialize: 17, json_table: 17, json_value: 17 },
  merge_action: 17,
};

/** These are special only before another token. */
const SINCE_BEFORE: Readonly<Record<string, number>> = { 'format json': 16, 'json (': 17 };

const MAY_HAVE_ONE = new RegExp(
  String.raw`\b(?:${Object.keys(SINCE).join('|')})\b|\bformat\s+json\b|\bjson\s*\(`,
  'i',
);

/** False if every supported version reads the statement's words alike. */
export const mayHaveNewerKeywords = (sql: string): boolean => MAY_HAVE_ONE.test(sql);

export interface Masked {
  readonly sql: string;
  /** A tree that was parsed from `sql`, with the words put back. */
  readonly unmask: (tree: Node) => Node;
}

/** `version` is the server's major version. Without it, nothing is hidden. */
export function maskNewerKeywords(sql: string, version = Infinity): Masked {
  const words = new Map<string, string>();
  const all = version < 17 && mayHaveNewerKeywords(sql) ? tokensOf(sql) : [];
  const lowerCase = all.length > 0 ? sql.toLowerCase() : '';
  let [masked, done] = ['', 0];
  for (const [index, { symbol: word, start, end }] of all.entries()) {
    const since = Object.hasOwn(SINCE, word)
      ? SINCE[word]
      : SINCE_BEFORE[`${word} ${all[index + 1]?.symbol}`];
    if (since === undefined || since <= version) continue;
    const standIn = words.get(word) ?? unusedLike(word, lowerCase);
    words.set(word, standIn);
    masked += sql.slice(done, start) + standIn;
    done = end;
  }
  const originals = new Map([...words].map(([word, standIn]) => [standIn, word]));
  const restore = (_: string, value: string): string => originals.get(value) ?? value;
  const unmask = (tree: Node): Node =>
    words.size > 0 ? (JSON.parse(JSON.stringify(tree), restore) as Node) : tree;
  return { sql: masked + sql.slice(done), unmask };
}

function unusedLike(word: string, text: string): string {
  const names = [...'0123456789_$'].map((last) => word.slice(0, -1) + last);
  return names.find((name) => !text.includes(name)) ?? word;
}
