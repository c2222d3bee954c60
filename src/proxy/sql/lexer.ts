import { masked } from '../wire/encoding.js';
import type { RawText } from '../wire/protocol.js';

export type TokenKind = 'space' | 'comment' | 'word' | 'name' | 'string' | 'number' | 'mark';

const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const LINE = /[^\n\r]*/y;
const CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;

const isDigit = (code: number): boolean => code >= 48 && code <= 57;
const isLetter = (code: number): boolean =>
  ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || code > 127;
const continuesWord = (code: number): boolean => isLetter(code) || isDigit(code) || code === 36;

/** Steps through SQL as Postgres's lexer would. Every statement goes through it, so it allocates nothing. */
export class Lexer {
  kind: TokenKind = 'space';
  start = 0;
  end = 0;

  constructor(
    private readonly sql: RawText,
    private readonly standardStrings = true,
  ) {}

  get text(): RawText {
    return this.sql.slice(this.start, this.end);
  }

  next(): boolean {
    this.start = this.end;
    if (this.start >= this.sql.length) return false;
    this.kind = this.scan(this.sql, this.start);
    return true;
  }

  private scan(sql: RawText, start: number): TokenKind {
    const code = sql.charCodeAt(start);
    this.end = start + 1;
    if (code <= 32) return 'space';
    if (isLetter(code)) {
      if ((code | 32) === 101 && sql[start + 1] === "'") return this.quoted(start + 1, true, 'string');
      while (this.end < sql.length && continuesWord(sql.charCodeAt(this.end))) this.end++;
      return 'word';
    }
    if (isDigit(code)) {
      while (this.end < sql.length && isDigit(sql.charCodeAt(this.end))) this.end++;
      return 'number';
    }
    switch (sql[start]) {
      case "'":
        return this.quoted(start, !this.standardStrings, 'string');
      case '"':
        return this.quoted(start, false, 'name');
      case '$':
        return this.dollarQuoted();
      case '-':
        return sql[start + 1] === '-' && this.extendOver(LINE) ? 'comment' : 'mark';
      case '/':
        return sql[start + 1] === '*' ? this.blockComment() : 'mark';
      default:
        return 'mark';
    }
  }

  private extendOver(pattern: RegExp, from = this.end): boolean {
    pattern.lastIndex = from;
    if (!pattern.test(this.sql)) return false;
    this.end = pattern.lastIndex;
    return true;
  }

  private quoted(opening: number, backslashEscapes: boolean, kind: TokenKind): TokenKind {
    const { sql } = this;
    const quote = sql[opening];
    for (this.end = opening + 1; this.end < sql.length;) {
      const character = sql[this.end++];
      if (character === quote) {
        if (sql[this.end] === quote) this.end++;
        else if (!backslashEscapes || !this.extendOver(CONTINUATION)) break;
      } else if (backslashEscapes && character === '\\') this.end++;
    }
    return kind;
  }

  private dollarQuoted(): TokenKind {
    if (!this.extendOver(DOLLAR_QUOTE, this.start)) return 'mark';
    const quote = this.text;
    const closing = this.sql.indexOf(quote, this.end);
    this.end = closing < 0 ? this.sql.length : closing + quote.length;
    return 'string';
  }

  private blockComment(): TokenKind {
    const marks = /\/\*|\*\//g;
    marks.lastIndex = this.start;
    let depth = 0;
    do {
      const mark = marks.exec(this.sql);
      this.end = mark ? marks.lastIndex : this.sql.length;
      depth = mark ? depth + (mark[0] === '/*' ? 1 : -1) : 0;
    } while (depth > 0);
    return 'comment';
  }
}

export interface Token {
  readonly kind: TokenKind;
  /** A word in lower case, a name or a string without its quotes. */
  readonly value: RawText;
}

/** The first tokens that matter to the grammar. */
export function leadingTokens(sql: RawText, count = Infinity): Token[] {
  const tokens: Token[] = [];
  for (const lexer = new Lexer(sql); tokens.length < count && lexer.next();) {
    const { kind } = lexer;
    if (kind === 'space' || kind === 'comment' || lexer.text === ';') continue;
    tokens.push({ kind, value: valueOf(kind, lexer.text) });
  }
  return tokens;
}

function valueOf(kind: TokenKind, text: RawText): RawText {
  if (kind === 'name') return text.slice(1, -1).replaceAll('""', '"');
  if (kind === 'string') return text.replace(/^(?:[eE]?'|\$[^$]*\$)|(?:'|\$[^$]*\$)$/g, '');
  if (kind !== 'word') return text;
  // Postgres folds only ASCII letters.
  return /^\w*$/.test(text) ? text.toLowerCase() : text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** The SQL with some of its tokens replaced. */
export function replaceTokens(
  sql: RawText,
  replacement: (token: Lexer) => RawText | undefined,
  standardStrings = true,
): RawText {
  let result = '';
  let copied = 0;
  for (const lexer = new Lexer(sql, standardStrings); lexer.next();) {
    const text = replacement(lexer);
    if (text === undefined) continue;
    result += sql.slice(copied, lexer.start) + text;
    copied = lexer.end;
  }
  return result + sql.slice(copied);
}

const MASKED_BACKSLASH = masked('\\');

/** For standard_conforming_strings = off: masks backslash escapes, so that strings end where the server ends them. */
export function maskEscapes(sql: RawText): RawText {
  const mask = (escape: RawText): RawText => MASKED_BACKSLASH + masked(escape.charAt(1));
  const inString = ({ text }: Lexer): RawText | undefined =>
    text.startsWith("'") ? text.replace(/\\./gs, mask) : undefined;
  return replaceTokens(sql, inString, false);
}

/** For a parser that knows only the standard: puts an E before the strings with masked escapes. */
export function spellOutEscapes(sql: RawText): RawText {
  if (!sql.includes(MASKED_BACKSLASH)) return sql;
  return replaceTokens(sql, ({ text }) =>
    text.startsWith("'") && text.includes(MASKED_BACKSLASH) ? ` E${text}` : undefined,
  );
}
