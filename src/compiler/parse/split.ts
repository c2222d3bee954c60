export interface StatementText {
  readonly sql: string;
  /** Where it starts in the script, as a string index. */
  readonly offset: number;
}

export interface Token {
  /** A word in lower case, one mark, a run of numbers and commas, or `'` for anything quoted. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
// A long list of numbers is read in one step.
const NUMBERS = /\d[\d,. ]*/y;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const BLANK = /[ \t\n\r\f\v]+|--[^\n\r]*/y;

const QUERY_STARTS = new Set(['select', 'with', 'table', 'values', '(']);
const ENVELOPE_STARTS = new Set(['explain', 'prepare', 'declare']);
const CREATE_MODIFIERS = /^(or|replace|global|local|temp|temporary|unlogged|recursive|materialized)$/;

/** False if the first words show that the statement is never rewritten, so that it need not be parsed. */
export function mayBeQuery(sql: string): boolean {
  let first: string | undefined;
  for (const { text } of tokens(sql)) {
    if (first === 'copy') return text === '(';
    if (first === 'create') {
      if (!CREATE_MODIFIERS.test(text)) return text === 'table' || text === 'view';
    } else if (text === 'copy' || text === 'create') first = text;
    else if (text !== ';') return QUERY_STARTS.has(text) || ENVELOPE_STARTS.has(text);
  }
  return false;
}

/** A statement's first words in lower case, with a space between them and `'` for anything quoted. */
export function leadingWords(sql: string): string {
  const words: string[] = [];
  for (const { text } of tokens(sql)) if (words.push(text) === 5) break;
  return words.join(' ');
}

/** Cuts a script at its semicolons, without parsing it. Comments stay with the statement that follows. */
export function splitStatements(script: string): StatementText[] {
  const statements: StatementText[] = [];
  let offset = 0;
  let opening: string[] = [];
  let depth = 0;
  let blocks = 0;
  let previous = '';
  const endAt = (end: number): void => {
    if (opening.length > 0) statements.push({ sql: script.slice(offset, end), offset });
    offset = end + 1;
    opening = [];
  };
  for (const { text, start } of tokens(script)) {
    if (text === ';' && depth <= 0 && blocks === 0) endAt(start);
    else if (opening.length < 4) opening.push(text);
    if (text === '(') depth++;
    else if (text === ')') depth--;
    // The body of a function, BEGIN ATOMIC … END, holds semicolons of its own.
    else if (text === 'atomic' && previous === 'begin' && definesRoutine(opening)) blocks++;
    else if (blocks > 0 && text === 'case') blocks++;
    else if (blocks > 0 && text === 'end') blocks--;
    previous = text;
  }
  endAt(script.length);
  return statements;
}

function definesRoutine(opening: readonly string[]): boolean {
  return /^create (or replace )?(function|procedure)\b/.test(opening.join(' '));
}

export function* tokens(sql: string): Generator<Token> {
  const matchAt = (pattern: RegExp, index: number): string | undefined => {
    pattern.lastIndex = index;
    return pattern.exec(sql)?.[0];
  };
  for (let start = 0, end: number; start < sql.length; start = end) {
    const character = sql.charAt(start);
    let match: string | undefined;
    if ((match = matchAt(BLANK, start))) {
      end = start + match.length;
    } else if (sql.startsWith('/*', start)) {
      end = endOfComment(sql, start);
      // An open comment is a syntax error, which must not vanish as an empty statement.
      if (end === Infinity) yield { text: "'", start, end };
    } else if (character === "'" || character === '"') {
      end = endOfQuote(sql, start, false);
      yield { text: "'", start, end };
    } else if ((character === 'e' || character === 'E') && sql[start + 1] === "'") {
      end = endOfQuote(sql, start + 1, true);
      yield { text: "'", start, end };
    } else if (character === '$' && (match = matchAt(DOLLAR_QUOTE, start))) {
      const close = sql.indexOf(match, start + match.length);
      end = close < 0 ? Infinity : close + match.length;
      yield { text: "'", start, end };
    } else {
      match = matchAt(WORD, start) ?? matchAt(NUMBERS, start) ?? character;
      end = start + match.length;
      yield { text: match.toLowerCase(), start, end };
    }
  }
}

// An escape string goes on, escapes and all, in a string that starts on a later line.
const CONTINUATION = /[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*'/y;

function endOfQuote(sql: string, start: number, backslashEscapes: boolean): number {
  const quote = sql[start];
  for (let index = start + 1; index < sql.length; index++) {
    if (backslashEscapes && sql[index] === '\\') index++;
    else if (sql[index] !== quote) continue;
    else if (sql[index + 1] === quote) index++;
    else {
      CONTINUATION.lastIndex = index + 1;
      if (!backslashEscapes || !CONTINUATION.test(sql)) return index + 1;
      index = CONTINUATION.lastIndex - 1;
    }
  }
  return Infinity;
}

function endOfComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return Infinity;
}
