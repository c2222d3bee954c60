import { Lexer, replaceTokens, tokensOf, type Token } from '../../sql-text/lexer.js';
import { mayBeQuery, splitStatements } from '../../sql-text/statements.js';
import { maskTrailingBytes } from '../wire/encoding.js';
import type { RawText } from '../wire/protocol.js';
import { maskEscapes } from './escapes.js';

export type StatementKind =
  /** It may have to be rewritten. */
  | 'query'
  | 'prepare'
  | 'execute'
  | 'deallocate'
  /** SET or SHOW of one of our settings. */
  | 'setting'
  /** It may switch the connection to copy mode. */
  | 'copy'
  | 'transaction'
  | 'other';

/** What running a statement may change: the meaning of names on its connection, or on all. */
export type Effect = 'none' | 'session' | 'catalog';

/** What can be told of a statement without parsing it. */
export interface Statement {
  readonly kind: StatementKind;
  readonly text: RawText;
  /** Where `text` starts in the message's SQL. */
  readonly offset: number;
  readonly effect: Effect;
  /** The text without constants and comments, which do not decide whether it is rewritten. */
  readonly normalized: RawText;
  /** Of the prepared statement that it makes, runs or drops. Undefined for all of them. */
  readonly name: RawText | undefined;
  /** Whether it may hold a hint. */
  readonly mentionsStarchase: boolean;
}

/** What is sent to the server for one of the client's statements. */
export interface Outgoing {
  readonly kind: 'unchanged' | 'rewritten' | 'show';
  readonly sql: RawText;
  readonly notes: readonly string[];
}

export const unchanged = ({ text }: Statement): Outgoing => ({ kind: 'unchanged', sql: text, notes: [] });

/** The settings that decide how a connection's SQL is read. */
export interface Dialect {
  readonly encoding: string;
  readonly standardStrings: boolean;
}

const words = (list: string): Set<string> => new Set(list.split(' '));

const TRANSACTION = words('begin start commit end rollback abort savepoint release');
const LEAVES_NAMES_ALONE = words(
  '( select with table values insert update delete merge truncate copy explain declare fetch move close ' +
    'prepare execute deallocate show set reset listen unlisten notify lock vacuum analyze checkpoint',
);
const SESSION_SETTING = /\b(search_path|schema|role|(session_)?authorization|all|starchase)\b/i;
const OTHER_WAYS_TO_SET = /set_config|pg_settings/i;
const OUR_NAME = /starchase/i;

/** Postgres tells prepared statements and portals apart by this many bytes. */
export const truncatedName = (name: RawText): RawText => name.slice(0, 63);

export function readStatements(sql: RawText, dialect: Dialect): Statement[] {
  let text = maskTrailingBytes(sql, dialect.encoding);
  if (!dialect.standardStrings) text = maskEscapes(text);
  const semicolon = text.indexOf(';');
  const parts = semicolon < 0 || semicolon === text.length - 1 ? [] : splitStatements(text);
  return parts.length > 1 ? parts.map((part) => classify(part.sql, part.offset)) : [classify(text, 0)];
}

function classify(text: RawText, offset: number): Statement {
  const keyword = tokensOf(text, 1)[0]?.value ?? '';
  const mentionsStarchase = OUR_NAME.test(text);
  const { kind, name } = keyword === 'select' ? QUERY : classifyKind(keyword, text, mentionsStarchase);
  const normalized = kind === 'query' || kind === 'prepare' ? replaceTokens(text, placeholder) : '';
  return { kind, text, offset, effect: effectOf(keyword, text), normalized, name, mentionsStarchase };
}

function placeholder(token: Lexer): RawText | undefined {
  if (token.kind === 'number') return '0';
  // Our name marks hints, and SQL that is a rewrite already.
  if ((token.kind !== 'string' && token.kind !== 'comment') || OUR_NAME.test(token.text)) return undefined;
  return token.kind === 'string' ? "'" : ' ';
}

function effectOf(keyword: string, text: RawText): Effect {
  if (keyword === 'set' || keyword === 'reset') return SESSION_SETTING.test(text) ? 'session' : 'none';
  if (LEAVES_NAMES_ALONE.has(keyword)) return OTHER_WAYS_TO_SET.test(text) ? 'session' : 'none';
  if (keyword === 'discard') return 'session';
  if (TRANSACTION.has(keyword)) return /\bprepared\b/i.test(text) ? 'catalog' : 'none';
  return keyword === '' ? 'none' : 'catalog';
}

interface Classification {
  readonly kind: StatementKind;
  readonly name?: RawText | undefined;
}

const QUERY: Classification = { kind: 'query' };
const OTHER: Classification = { kind: 'other' };

const naming = (kind: StatementKind, token: Token | undefined): Classification => ({
  kind,
  name: truncatedName(token?.value ?? ''),
});

function classifyKind(keyword: string, text: RawText, mentionsStarchase: boolean): Classification {
  if (TRANSACTION.has(keyword)) return { kind: 'transaction' };
  switch (keyword) {
    case 'set':
    case 'show':
      return mentionsStarchase ? { kind: 'setting' } : OTHER;
    case 'copy':
      return mayBeQuery(text) ? QUERY : { kind: 'copy' };
    case 'prepare': {
      const [, name, next] = tokensOf(text, 3);
      return next?.kind === 'string' ? { kind: 'transaction' } : naming('prepare', name);
    }
    case 'execute':
      return naming('execute', tokensOf(text, 2)[1]);
    case 'deallocate':
    case 'discard': {
      const target = tokensOf(text, 3).at(-1);
      if (target?.symbol === 'all') return { kind: 'deallocate' };
      return keyword === 'discard' ? OTHER : naming('deallocate', target);
    }
    default:
      if (!mayBeQuery(text)) return OTHER;
      return (/execute/i.test(text) && wrappedExecute(tokensOf(text))) || QUERY;
  }
}

/** EXPLAIN EXECUTE and CREATE TABLE AS EXECUTE. Elsewhere the word is a name, and follows a query's start. */
function wrappedExecute(tokens: readonly Token[]): Classification | undefined {
  if (tokens[0]?.symbol !== 'explain' && tokens[0]?.symbol !== 'create') return undefined;
  if (tokens.some(({ symbol }) => symbol === 'select')) return undefined;
  const before = tokens.findIndex(
    ({ value }, index) =>
      tokens[index + 1]?.symbol === 'execute' && /^(explain|analy[sz]e|verbose|as|\))$/.test(value),
  );
  return before < 0 ? undefined : naming('execute', tokens[before + 2]);
}
