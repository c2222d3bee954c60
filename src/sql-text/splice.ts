import { required } from '../errors.js';
import { tokensOf, type Token } from './lexer.js';

/** A stretch of a statement, counted as the parser does: in bytes. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Edit extends Span {
  readonly sql: string;
}

export const after = ({ end }: Span, sql: string): Edit => ({ start: end, end, sql });

/** A statement's text, to be edited at its tokens. All else stays as it was written, whatever its syntax. */
export class Text {
  readonly tokens: readonly Token[];
  private readonly bytes: Buffer;
  private readonly indexes: ReadonlyMap<number, number>;

  constructor(sql: string) {
    this.bytes = Buffer.from(sql);
    this.tokens = tokensOf(this.bytes.toString('latin1'));
    this.indexes = new Map(this.tokens.map(({ start }, index) => [start, index]));
  }

  /** The index of the token at a node's location. */
  indexAt(location: number | undefined): number {
    return required(this.indexes.get(location ?? 0));
  }

  /** A token's symbol, or nothing beyond the ends. */
  word(index: number): string {
    return this.tokens[index]?.symbol ?? '';
  }

  /** From one token to another, both included. */
  span(first: number, last = first): Span {
    return { start: required(this.tokens[first]).start, end: required(this.tokens[last]).end };
  }

  /** The last token of the first `parts` parts of a dotted name. */
  endOfName(first: number, parts: number): number {
    const last = this.word(first + 1) === 'uescape' && this.word(first + 2) === "'" ? first + 2 : first;
    return parts > 1 ? this.endOfName(last + 2, parts - 1) : last;
  }

  name(location: number | undefined, parts: number): Span {
    const first = this.indexAt(location);
    return this.span(first, this.endOfName(first, parts));
  }

  /** The first token from `index` on that passes `test` outside all brackets, or that closes those around it. */
  next(index: number, test: (word: string, index: number) => boolean = () => false): number {
    for (let depth = 0; index < this.tokens.length; index++) {
      const word = this.word(index);
      if (depth === 0 && (test(word, index) || word === ')' || word === ']')) break;
      if (word === '(' || word === '[') depth++;
      else if (word === ')' || word === ']') depth--;
    }
    return index;
  }

  /** The same for the first of the clauses that start with one of these keywords. */
  nextClause(index: number, keywords: RegExp): number {
    // There, a keyword is a name or a part of an expression.
    const noClause = /^(as |\. |within group|distinct from)/;
    return this.next(
      index,
      (word, at) => keywords.test(word) && !noClause.test(`${this.word(at - 1)} ${word}`),
    );
  }

  /** The text, or a part of it, with the edits inside that part. Of edits that overlap, the first one holds. */
  edited(edits: readonly Edit[], { start, end }: Span = { start: 0, end: this.bytes.length }): string {
    let [sql, done] = ['', start];
    const append = (more: string): void => {
      // In `FROM"t"WHERE`, only the quotes kept the words apart.
      sql += /[\w"]$/.test(sql.slice(-1)) && /^[\w"]/.test(more) ? ` ${more}` : more;
    };
    const isInsertion = (edit: Edit): number => Number(edit.start === edit.end);
    for (const edit of edits.toSorted((a, b) => a.start - b.start || isInsertion(b) - isInsertion(a))) {
      if (edit.start < done || edit.end > end) continue;
      append(this.bytes.toString('utf8', done, edit.start));
      append(edit.sql);
      done = edit.end;
    }
    append(this.bytes.toString('utf8', done, end));
    return sql;
  }
}

/** A query without its last LIMIT, OFFSET or FETCH. */
export function withoutLimit(sql: string): string {
  const text = new Text(sql);
  const limit = text.tokens[text.nextClause(0, /^(limit|offset|fetch)$/)];
  return limit?.kind === 'word' ? text.edited([], { start: 0, end: limit.start }) : sql;
}
