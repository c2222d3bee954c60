import { Lexer, tokensOf } from './lexer.js';

export interface StatementText {
  readonly sql: string;
  /** Where it starts in the script, as a string index. */
  readonly offset: number;
}

export const QUERY_STARTS = new Set(['select', 'with', 'table', 'values', '(']);
const ENVELOPE_STARTS = new Set(['explain', 'prepare', 'declare']);
const CREATE_MODIFIERS = /^(or|replace|global|local|temp|temporary|unlogged|recursive|materialized)$/;

/** False if the first words show that the statement is never rewritten, so that it need not be parsed. */
export function mayBeQuery(sql: string): boolean {
  let first: string | undefined;
  for (const lexer = new Lexer(sql); lexer.next();) {
    const { symbol } = lexer;
    if (first === 'copy') return symbol === '(';
    if (first === 'create') {
      if (!CREATE_MODIFIERS.test(symbol)) return symbol === 'table' || symbol === 'view';
    } else if (symbol === 'copy' || symbol === 'create') first = symbol;
    else if (symbol !== ';') return QUERY_STARTS.has(symbol) || ENVELOPE_STARTS.has(symbol);
  }
  return false;
}

/** A statement's first words in lower case, with a space between them and `'` for anything quoted. */
export function leadingWords(sql: string): string {
  return tokensOf(sql, 5)
    .map(({ symbol }) => symbol)
    .join(' ');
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
  for (const lexer = new Lexer(script); lexer.next();) {
    const { symbol, start } = lexer;
    if (symbol === ';' && depth <= 0 && blocks === 0) endAt(start);
    else if (opening.length < 4) opening.push(symbol);
    if (symbol === '(') depth++;
    else if (symbol === ')') depth--;
    // The body of a function, BEGIN ATOMIC … END, holds semicolons of its own.
    else if (symbol === 'atomic' && previous === 'begin' && definesRoutine(opening)) blocks++;
    else if (blocks > 0 && symbol === 'case') blocks++;
    else if (blocks > 0 && symbol === 'end') blocks--;
    previous = symbol;
  }
  endAt(script.length);
  return statements;
}

function definesRoutine(opening: readonly string[]): boolean {
  return /^create (or replace )?(function|procedure)\b/.test(opening.join(' '));
}
