/**
 * Emitted SQL as a tree of tokens, nested by brackets and by CASE. It is not a parser for users' SQL: it relies on
 * keywords being in upper case, and on `ident` and `literal`, which escape a quote by doubling it.
 */
export interface Piece {
  /** A token, or the bracket or CASE that opens `inside`. */
  readonly text: string;
  /** Whether white space stands before it. Only there may a line be broken. */
  readonly spaced: boolean;
  /** The comments that stand before it. */
  readonly remarks: readonly string[];
  readonly inside?: readonly Piece[] | undefined;
}

export type Pieces = readonly Piece[];

export const CLOSERS: ReadonlyMap<string, string> = new Map([
  ['(', ')'],
  ['[', ']'],
  ['CASE', 'END'],
]);

const TOKEN = /([ \n]*)(--[^\n]*|'[^']*'|(?:"[^"]*")+|[\w$\u0080-\uffff]+|[^ \n])/g;

export function tokenize(sql: string): Piece[] {
  const open: { closer: string | undefined; pieces: Piece[] }[] = [];
  let level: (typeof open)[number] = { closer: undefined, pieces: [] };
  let [remarks, spaced]: [string[], boolean] = [[], false];
  for (const [, space, text = ''] of sql.matchAll(TOKEN)) {
    spaced ||= space !== '';
    if (text.startsWith('--')) {
      remarks = [...remarks, text];
      continue;
    }
    const closer = CLOSERS.get(text);
    if (text === level.closer) {
      level = open.pop() ?? level;
    } else if (closer) {
      const inside: Piece[] = [];
      level.pieces.push({ text, spaced, remarks, inside });
      open.push(level);
      level = { closer, pieces: inside };
    } else level.pieces.push({ text, spaced, remarks });
    [remarks, spaced] = [[], false];
  }
  return level.pieces;
}

export const has = (pieces: Pieces, ...words: string[]): boolean =>
  pieces.some(({ text }) => words.includes(text));

/** Splits before each piece that passes `starts`. */
export function splitBefore(pieces: Pieces, starts: (text: string, place: number) => boolean): Piece[][] {
  const parts: Piece[][] = [];
  pieces.forEach((piece, place) => {
    if (place === 0 || starts(piece.text, place)) parts.push([]);
    parts.at(-1)?.push(piece);
  });
  return parts;
}

/** The items of a list, each with the comma after it. */
export const listItems = (pieces: Pieces): Piece[][] =>
  splitBefore(pieces, (_, place) => pieces[place - 1]?.text === ',');

export const withoutComma = (item: Pieces): Pieces => (item.at(-1)?.text === ',' ? item.slice(0, -1) : item);

export function isQuery([first, second]: Pieces): boolean {
  if (first?.text === 'SELECT' || first?.text === 'WITH') return true;
  return first?.text === '(' && isQuery(first.inside ?? []) && (!second || CLAUSES.includes(second.text));
}

const CLAUSES = [
  ...['SELECT', 'FROM', 'WHERE', 'GROUP', 'HAVING', 'WINDOW', 'ORDER', 'LIMIT', 'OFFSET', 'FETCH'],
  ...['UNION', 'INTERSECT', 'EXCEPT'],
];

/** A clause of a query. A branch in parentheses has no keyword. */
export interface Clause {
  /** `SELECT`, `GROUP`, `UNION` and so on. */
  readonly kind: string;
  /** All its leading words, as in `SELECT DISTINCT ON (a)`. */
  readonly head: Pieces;
  readonly body: Pieces;
}

export function clausesOf(query: Pieces): Clause[] {
  const startsClause = (text: string, place: number): boolean => {
    const before = query[place - 1]?.text ?? '';
    if (text === '(')
      return before === 'ALL'
        ? query[place - 2]?.text === 'UNION'
        : /^(UNION|INTERSECT|EXCEPT)$/.test(before);
    // Not in IS DISTINCT FROM, ROWS FROM or WITHIN GROUP.
    return (
      CLAUSES.includes(text) && !(text === 'FROM' && /^(DISTINCT|ROWS)$/.test(before)) && before !== 'WITHIN'
    );
  };
  return splitBefore(query, startsClause).map((pieces) => {
    const [kind = '', second, third] = pieces.slice(0, 3).map(({ text }) => text);
    const words =
      second === 'DISTINCT' && third === 'ON'
        ? 4
        : /^(BY|ALL|DISTINCT|RECURSIVE)$/.test(second ?? '')
          ? 2
          : 1;
    const length = kind === '(' ? 0 : words;
    return { kind, head: pieces.slice(0, length), body: pieces.slice(length) };
  });
}

const JOIN_WORDS = /^(NATURAL|CROSS|INNER|LEFT|RIGHT|FULL|OUTER|JOIN)$/;

export const isJoinWord = (text: string | undefined): boolean => JOIN_WORDS.test(text ?? '');

/** The tables of a FROM clause, each with its kind of join and its condition. */
export const fromItems = (body: Pieces): Piece[][] =>
  splitBefore(body, (text, place) => {
    const before = body[place - 1]?.text;
    return before === ',' || (isJoinWord(text) && !isJoinWord(before));
  });
