import { clausesOf, CLOSERS, fromItems, has, isQuery, listItems, splitBefore } from './tokens.js';
import type { Clause, Piece, Pieces } from './tokens.js';

const WIDTH = 120;
const SHORT = 50;
/** Deeper nesting is not indented further, so that the text stays linear in size. */
const MOST_INDENT = 60;

/** Breaks a query into lines. It changes nothing but white space. `said` holds the statement's comments so far. */
export function inLines(query: Pieces, indent: number, said: Set<string>): string {
  const page = new Page(indent);
  page.query(query, indent);
  return page.lines.flatMap((line) => withRemarks(line, said)).join('\n');
}

interface Line {
  readonly indent: number;
  text: string;
  readonly remarks: Set<string>;
}

/** A comment follows the line that it explains. Without room there it stands above, but only the first time. */
function withRemarks({ indent, text, remarks }: Line, said: Set<string>): string[] {
  const above: string[] = [];
  // A long constant cannot be broken, so it moves to the left.
  let line = text.padStart(Math.min(WIDTH, indent + text.length));
  for (const [place, remark] of [...remarks].entries()) {
    if (place === 0 && line.length + 1 + remark.length <= WIDTH) line += ` ${remark}`;
    else if (!said.has(remark)) above.push(remark.padStart(Math.min(WIDTH, indent + remark.length)));
    said.add(remark);
  }
  return [...above, line];
}

class Page {
  readonly lines: Line[] = [];
  private line: Line;

  constructor(indent: number) {
    this.line = { indent, text: '', remarks: new Set() };
    this.lines.push(this.line);
  }

  query(query: Pieces, indent: number): void {
    const clauses = clausesOf(query);
    // A simple query reads well on one line.
    if (!has(query, 'JOIN', 'UNION') && this.fits(query)) return this.write(query);
    for (const clause of clauses) {
      this.newLine(indent);
      this.write(clause.head);
      this.clause(clause, indent);
    }
  }

  private clause({ kind, body }: Clause, indent: number): void {
    if (kind === 'FROM' || kind === 'WITH') return this.stack(fromItems(body), indent, indent);
    if (this.fits(body)) return this.write(body);
    if (kind === '(') return this.words(body, indent);
    if (kind === 'WHERE' || kind === 'HAVING') return this.expression(body, indent + 2, indent);
    // Short columns share their lines. Each long one has its own.
    let shares = true;
    for (const item of listItems(body)) {
      const isShort = widthOf(item) <= SHORT;
      if (!(shares && isShort && this.fits(item))) this.newLine(indent + 2);
      this.expression(item, indent + 4);
      shares = isShort;
    }
  }

  /** Each part but the first begins a line. */
  private stack(parts: readonly Pieces[], indent: number, firstIndent: number): void {
    parts.forEach((part, place) => {
      if (place > 0) this.newLine(indent);
      const on = part.findIndex(({ text }) => text === 'ON');
      if (this.fits(part) || on < 0) return this.words(part, place > 0 ? indent : firstIndent);
      this.words(part.slice(0, on), indent);
      if (!this.fits(part.slice(on))) this.newLine(indent + 2);
      this.expression(part.slice(on), indent + 2);
    });
  }

  /** Breaks at the operator that binds most loosely, and goes on at `indent`. */
  private expression(pieces: Pieces, indent: number, own = this.line.indent): void {
    if (this.fits(pieces)) return this.write(pieces);
    const items = listItems(pieces);
    const operator = [['WHEN', 'ELSE'], ['THEN'], ['OR'], ['AND']].find((words) =>
      has(pieces.slice(1), ...words),
    );
    const parts =
      items.length > 1
        ? items
        : splitBefore(pieces, (text, place) => !!operator?.includes(text) && !endsBetween(pieces, place));
    if (parts.length === 1) return this.words(pieces, own);
    parts.forEach((part, place) => {
      if (place > 0 && !(items.length > 1 && this.fits(part))) this.newLine(indent);
      this.expression(part, this.line.indent + 2);
    });
  }

  /** Fills lines, and opens the brackets that fit on none. */
  private words(pieces: Pieces, indent: number): void {
    for (const word of splitBefore(
      pieces,
      (_, place) => !!pieces[place]?.spaced && !/^(AS|WITH)$/.test(pieces[place - 1]?.text ?? ''),
    )) {
      const fitsBelow = indent + 2 + widthOf(word) < WIDTH;
      const opens = word.some(({ inside }) => inside) && (!fitsBelow || isQuery(word.at(-1)?.inside ?? []));
      if (!this.fits(word) && (!opens || this.line.indent + this.line.text.length > WIDTH - 30))
        this.newLine(indent + 2);
      if (this.fits(word)) this.write(word);
      else for (const [place, piece] of word.entries()) this.opened(piece, word.slice(place + 1));
    }
  }

  /** `after` must stand on the line that closes it. */
  private opened(piece: Piece, after: Pieces): void {
    const { text, inside } = piece;
    if (!inside || this.fits([piece, ...after.filter((next) => !next.inside)])) return this.write([piece]);
    const { indent } = this.line;
    this.write([{ ...piece, inside: undefined }]);
    this.newLine(indent + 2);
    if (isQuery(inside)) this.query(inside, indent + 2);
    else this.expression(inside, indent + 2);
    this.newLine(indent);
    this.line.text = CLOSERS.get(text) ?? '';
  }

  private fits(pieces: Pieces): boolean {
    return this.line.indent + this.line.text.length + 1 + widthOf(pieces) <= WIDTH;
  }

  private write(pieces: Pieces): void {
    const { line } = this;
    for (const { text, spaced, remarks, inside } of pieces) {
      for (const remark of remarks) line.remarks.add(remark);
      line.text += spaced && !/^$|[([]$/.test(line.text.slice(-1)) ? ` ${text}` : text;
      if (!inside) continue;
      this.write(inside);
      line.text += text === 'CASE' ? ' END' : CLOSERS.get(text);
    }
  }

  private newLine(indent: number): void {
    if (this.line.text === '') this.lines.pop();
    this.line = { indent: Math.min(indent, MOST_INDENT), text: '', remarks: new Set() };
    this.lines.push(this.line);
  }
}

function endsBetween(pieces: Pieces, place: number): boolean {
  let before = place - 1;
  while (before >= 0 && !/^(BETWEEN|AND|OR)$/.test(pieces[before]?.text ?? '')) before--;
  return pieces[place]?.text === 'AND' && pieces[before]?.text === 'BETWEEN';
}

/** Stops counting at the width of a line. */
function widthOf(pieces: Pieces): number {
  let width = 0;
  for (const [place, { text, spaced, inside }] of pieces.entries()) {
    width += text.length + Number(spaced && place > 0);
    if (inside && width <= WIDTH) width += widthOf(inside) + (text === 'CASE' ? ' END '.length : 1);
    if (width > WIDTH) break;
  }
  return width;
}
