/** A `name` is in double quotes. A `mark` is any other punctuation. */
export type TokenKind = 'comment' | 'word' | 'name' | 'string' | 'number' | 'parameter' | 'operator' | 'mark';

const NUMBER = /0x[\da-f_]+|0[ob][\d_]+|\d[\d_]*(?:\.[\d_]*)?(?:e[-+]?\d+)?/iy;
const PARAMETER = /\d+/y;
// No operator is longer than a name.
const OPERATOR = /(?:(?!--|\/\*)[-+*/<>=~!@#%^&|`?]){1,63}/y;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const LINE = /[^\n\r]*/y;
const COMMENT_MARK = /\/\*|\*\//g;
// An escape string goes on, escapes and all, in a string that starts on a later line.
const CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;

const isSpace = (code: number): boolean => code === 32 || (code >= 9 && code <= 13);
const isDigit = (code: number): boolean => code >= 48 && code <= 57;
const isLetter = (code: number): boolean =>
  ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || code > 127;
const continuesWord = (code: number): boolean => isLetter(code) || isDigit(code) || code === 36;

/**
 * Steps through SQL as Postgres's lexer would, but never fails. All that is not ASCII is a letter, so the text may
 * also be bytes, one to a character. Every statement of the proxy goes through it, so a step allocates nothing.
 */
export class Lexer {
  kind: TokenKind = 'mark';
  start = 0;
  end = 0;
  /** Of the last run of operator characters, with the signs that were cut off it. */
  private endOfRun = 0;

  constructor(
    private readonly sql: string,
    private readonly standardStrings = true,
  ) {}

  get text(): string {
    return this.sql.slice(this.start, this.end);
  }

  /** A word in lower case, a name or a string without its quotes, and anything else as it is written. */
  get value(): string {
    const { kind, text } = this;
    if (kind === 'name') return text.slice(text.indexOf('"') + 1, -1).replaceAll('""', '"');
    if (kind === 'string') return text.replace(/^(?:[eE]?'|\$[^$]*\$)|(?:'|\$[^$]*\$)$/g, '');
    if (kind !== 'word') return text;
    // Postgres folds only ASCII letters.
    return /^\w*$/.test(text) ? text.toLowerCase() : text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  }

  /** To compare with a keyword or a mark: the value, but `'` for anything quoted. */
  get symbol(): string {
    return this.kind === 'name' || this.kind === 'string' ? "'" : this.value;
  }

  /** Moves on to the next token. False if there is none. */
  next(stopsAtComments = false): boolean {
    const { sql } = this;
    do {
      let start = this.end;
      while (start < sql.length && isSpace(sql.charCodeAt(start))) start++;
      if (start >= sql.length) return false;
      this.start = start;
      this.kind = this.scan(sql, start);
    } while (this.kind === 'comment' && !stopsAtComments);
    return true;
  }

  private scan(sql: string, start: number): TokenKind {
    const code = sql.charCodeAt(start);
    this.end = start + 1;
    if (isLetter(code)) {
      // E'…', U&'…' and U&"…".
      if ((code | 32) === 101 && sql[start + 1] === "'") return this.quoted(start + 1, true);
      if ((code | 32) === 117 && sql[start + 1] === '&' && (sql[start + 2] === "'" || sql[start + 2] === '"'))
        return this.quoted(start + 2, false);
      while (this.end < sql.length && continuesWord(sql.charCodeAt(this.end))) this.end++;
      return 'word';
    }
    if (isDigit(code)) {
      while (this.end < sql.length && isDigit(sql.charCodeAt(this.end))) this.end++;
      if (sql[this.end] === '.' || isLetter(sql.charCodeAt(this.end))) this.extendOver(NUMBER, start);
      return 'number';
    }
    switch (sql[start]) {
      case "'":
        return this.quoted(start, !this.standardStrings);
      case '"':
        return this.quoted(start, false);
      case '$':
        return this.extendOver(PARAMETER) ? 'parameter' : this.dollarQuoted();
      case ',':
      case '.':
      case '(':
      case ')':
        return 'mark';
      case ':':
        if (sql[this.end] === ':') this.end++;
        return 'mark';
      case '-':
        return sql[this.end] === '-' && this.extendOver(LINE) ? 'comment' : this.operator();
      case '/':
        return sql[this.end] === '*' ? this.blockComment() : this.operator();
      default:
        return this.operator();
    }
  }

  private extendOver(pattern: RegExp, from = this.end): boolean {
    pattern.lastIndex = from;
    if (!pattern.test(this.sql)) return false;
    this.end = pattern.lastIndex;
    return true;
  }

  /** `a=-1` has two operators. One ends in + or - only if it has a character that standard SQL's do not. */
  private operator(): TokenKind {
    if (this.start < this.endOfRun) return 'operator';
    if (!this.extendOver(OPERATOR, this.start)) return 'mark';
    this.endOfRun = this.end;
    if (this.end > this.start + 1 && !/[~!@#%^&|`?]/.test(this.text))
      while (this.end > this.start + 1 && '+-'.includes(this.sql.charAt(this.end - 1))) this.end--;
    return 'operator';
  }

  private quoted(opening: number, backslashEscapes: boolean): TokenKind {
    const { sql } = this;
    const quote = sql[opening];
    for (this.end = opening + 1; this.end < sql.length;) {
      const character = sql[this.end++];
      if (character === quote) {
        if (sql[this.end] === quote) this.end++;
        else if (!backslashEscapes || !this.extendOver(CONTINUATION)) break;
      } else if (backslashEscapes && character === '\\') this.end++;
    }
    return quote === '"' ? 'name' : 'string';
  }

  private dollarQuoted(): TokenKind {
    if (!this.extendOver(DOLLAR_QUOTE, this.start)) return 'mark';
    const quote = this.text;
    const closing = this.sql.indexOf(quote, this.end);
    this.end = closing < 0 ? this.sql.length : closing + quote.length;
    return 'string';
  }

  private blockComment(): TokenKind {
    this.end++;
    for (let depth = 1; depth > 0; depth += this.sql[this.end - 1] === '*' ? 1 : -1) {
      if (this.extendOver(COMMENT_MARK)) continue;
      // An open comment is a syntax error, which must not vanish as an empty statement.
      this.end = this.sql.length;
      return 'mark';
    }
    return 'comment';
  }
}

export type Token = Readonly<Pick<Lexer, 'kind' | 'value' | 'symbol' | 'start' | 'end'>>;

/** The first tokens of a statement, without its comments and semicolons. */
export function tokensOf(sql: string, count = Infinity): Token[] {
  const tokens: Token[] = [];
  for (const lexer = new Lexer(sql); tokens.length < count && lexer.next();) {
    const { kind, value, symbol, start, end } = lexer;
    if (symbol !== ';') tokens.push({ kind, value, symbol, start, end });
  }
  return tokens;
}

/** The SQL with some of its tokens or comments replaced. */
export function replaceTokens(
  sql: string,
  replacement: (token: Lexer) => string | undefined,
  standardStrings = true,
): string {
  let result = '';
  let copied = 0;
  for (const lexer = new Lexer(sql, standardStrings); lexer.next(true);) {
    const text = replacement(lexer);
    if (text === undefined) continue;
    result += sql.slice(copied, lexer.start) + text;
    copied = lexer.end;
  }
  return result + sql.slice(copied);
}
