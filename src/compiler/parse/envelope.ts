import type { IntoClause, Node, SelectStmt } from '@pgsql/types';
import { scanSync, type ScanToken } from 'libpg-query';
import { refusal } from '../faults.js';
import { ident } from '../sql/quote.js';
import { parsePartOf } from './parse.js';
import { fingerprint, selectIn, strings } from './tree.js';

/** The text of a statement such as EXPLAIN or COPY, around the query that it carries. */
export interface Envelope {
  readonly before: string;
  readonly query: string;
  readonly after: string;
  /** Where `query` starts in the statement, in bytes. */
  readonly location: number;
  /** The names that CREATE VIEW v (a, b) gives. They are left out of `before`, since ranges add columns. */
  readonly columnNames: readonly string[];
}

/** The statement and those inside it, outermost first. */
function layers(statement: Node | undefined): Node[] {
  if (!statement) return [];
  const inner =
    ('ExplainStmt' in statement && statement.ExplainStmt.query) ||
    ('CreateTableAsStmt' in statement && statement.CreateTableAsStmt.query) ||
    ('ViewStmt' in statement && statement.ViewStmt.query) ||
    ('CopyStmt' in statement && statement.CopyStmt.query) ||
    ('PrepareStmt' in statement && statement.PrepareStmt.query) ||
    ('DeclareCursorStmt' in statement && statement.DeclareCursorStmt.query);
  return [statement, ...layers(inner || undefined)];
}

export function queryIn(statement: Node | undefined): SelectStmt | undefined {
  return selectIn(layers(statement).at(-1));
}

/** The types in PREPARE name (types). */
export function declaredParameters(statement: Node): Node[] {
  return 'PrepareStmt' in statement ? (statement.PrepareStmt.argtypes ?? []) : [];
}

/** A view or a materialized view. */
export function definesView(statement: Node): boolean {
  return layers(statement).some(
    (layer) =>
      'ViewStmt' in layer ||
      ('CreateTableAsStmt' in layer && layer.CreateTableAsStmt.objtype === 'OBJECT_MATVIEW'),
  );
}

export function openEnvelope(sql: string, statement: Node, query: SelectStmt): Envelope {
  const bytes = Buffer.from(sql);
  const text = (start: number, end?: number): string => bytes.subarray(start, end).toString();
  const into = intoClause(query);
  const created = into ? `${createTable(into)} AS\n` : '';
  if ('SelectStmt' in statement) {
    return { before: created, query: sql, after: '', location: 0, columnNames: [] };
  }

  const tokens = scanSync(sql).tokens.filter((token) => !/^(;|--|\/\*)/.test(token.text));
  const end = endOfQuery(statement, tokens);
  const wanted = fingerprint(query);
  // The parser does not say where the query starts: it is at the first token from which it parses alone.
  const start = tokens.find(
    (token) =>
      /^(select|with|table|values|\()$/i.test(token.text) &&
      parsesTo(text(token.start, end), wanted, statement),
  )?.start;
  if (start === undefined) throw refusal('the query inside this statement', 0, 'Run the query by itself.');

  const columnNames = layers(statement).flatMap(columnNamesOf);
  const list = columnNames.length > 0 ? columnList(tokens) : { start, end: start };
  const before = text(0, list.start) + text(list.end, start) + created;
  return {
    before,
    query: text(start, end),
    after: text(end, tokens.at(-1)?.end),
    location: start,
    columnNames,
  };
}

function endOfQuery(statement: Node, tokens: readonly ScanToken[]): number {
  if ('CopyStmt' in statement) {
    let depth = 0;
    const close = tokens.find(({ text }) => (text === '(' ? ++depth < 0 : text === ')' && --depth === 0));
    return close?.start ?? 0;
  }
  const tail = tokens.slice(-3).map((token) => token.text);
  const trailer = /\bwith (no )?data$/i.exec(tail.join(' '))?.[0].split(' ').length ?? 0;
  return tokens.at(-1 - trailer)?.end ?? 0;
}

function parsesTo(sql: string, wanted: string, statement: Node): boolean {
  try {
    return fingerprint(selectIn(parsePartOf(statement, sql))) === wanted;
  } catch {
    return false;
  }
}

function columnNamesOf(layer: Node): string[] {
  if ('ViewStmt' in layer) return strings(layer.ViewStmt.aliases);
  return 'CreateTableAsStmt' in layer ? strings(layer.CreateTableAsStmt.into?.colNames) : [];
}

function columnList(tokens: readonly ScanToken[]): { start: number; end: number } {
  const create = tokens.slice(tokens.findIndex((token) => /^create$/i.test(token.text)));
  const find = (text: string): ScanToken | undefined => create.find((token) => token.text === text);
  return { start: find('(')?.start ?? 0, end: find(')')?.end ?? 0 };
}

export function intoClause(query: SelectStmt): IntoClause | undefined {
  return query.larg ? intoClause(query.larg) : query.intoClause;
}

function createTable({ rel = {} }: IntoClause): string {
  const persistence = rel.relpersistence === 't' ? 'TEMP ' : rel.relpersistence === 'u' ? 'UNLOGGED ' : '';
  const name = [rel.schemaname, rel.relname].flatMap((part) => (part === undefined ? [] : [ident(part)]));
  return `CREATE ${persistence}TABLE ${name.join('.')}`;
}
