import type { Piece, Pieces } from './tokens.js';

/** Some columns of a relation, by name, or all of them. */
export type Wanted = ReadonlySet<string> | 'all';

export const union = (a: Wanted, b: Wanted): Wanted =>
  a === 'all' || b === 'all' ? 'all' : new Set([...a, ...b]);

/** The name that a token stands for, if it can be one. */
export function nameOf(piece: Piece | undefined): string | undefined {
  const text = piece && !piece.inside ? piece.text : '';
  if (text.startsWith('"')) return text.slice(1, -1);
  return /^[a-zA-Z_\u0080-\uffff]/.test(text)
    ? text.replace(/[A-Z]+/g, (upper) => upper.toLowerCase())
    : undefined;
}

/** The names that some SQL may read. Scopes are ignored, so it may hold too many, but never too few. */
export class Reads {
  private readonly bare = new Set<string>();
  private readonly qualified = new Map<string, Set<string>>();

  /** Takes in these pieces, and not those inside them. */
  scan(pieces: Pieces): void {
    pieces.forEach((piece, place) => {
      const name = piece.text === '*' ? '*' : nameOf(piece);
      const before = pieces[place - 1]?.text;
      if (name === undefined || before === 'AS' || pieces[place + 1]?.text === '.') return;
      const qualifier = before === '.' ? nameOf(pieces[place - 2]) : undefined;
      if (qualifier === undefined) this.bare.add(name);
      else this.addQualified(qualifier, name);
    });
  }

  scanAll(pieces: Pieces): this {
    this.scan(pieces);
    for (const { inside } of pieces) if (inside) this.scanAll(inside);
    return this;
  }

  merge(other: Reads): void {
    for (const name of other.bare) this.bare.add(name);
    for (const [qualifier, names] of other.qualified)
      for (const name of names) this.addQualified(qualifier, name);
  }

  mentions(name: string): boolean {
    return this.bare.has(name);
  }

  /** What is read of the FROM item with this alias. On its own, the alias may stand for the whole row. */
  of(alias: string): Wanted {
    const own = this.qualified.get(alias) ?? new Set();
    return own.has('*') || this.bare.has(alias) ? 'all' : union(own, this.bare);
  }

  private addQualified(qualifier: string, name: string): void {
    this.qualified.set(qualifier, (this.qualified.get(qualifier) ?? new Set<string>()).add(name));
  }
}
