import { SqlState, StarchaseError } from '../../errors.js';
import { Lexer } from '../../sql-text/lexer.js';

export const LIMITS = {
  bytes: 4 * 2 ** 20,
  /** Characters of one list of constants. A rewrite repeats it, and each constant is a node. */
  list: 2 * 2 ** 20,
  /** Characters of SQL that we write for one statement. Postgres needs many times as much memory to plan it. */
  rewrite: 16 * 2 ** 20,
  /** Levels of the syntax tree. Every stage recurses over it. */
  depth: 500,
  /** Nodes of the syntax tree, counted again wherever a subquery's column is put in for its name. */
  nodes: 1_000_000,
  /** Tables in a query, once its views and CTEs are expanded. */
  tables: 1_000,
  /** Columns of working values for a group, kept under Postgres's 1,664. A sum takes 10, and an avg 21. */
  columns: 1_600,
  /** As in Postgres. */
  groupingSets: 4096,
} as const;

const LIST_HINT = 'Pass long lists as an array parameter, as in = ANY($1).';

export function tooComplex(
  what: string,
  hint = 'Split it up, or set answers to off to run it without bounds.',
): StarchaseError {
  return new StarchaseError(SqlState.tooComplex, `the statement ${what}`, { hint });
}

export const tooDeep = (): StarchaseError => tooComplex(`is nested more than ${LIMITS.depth} levels deep`);

function tooLarge(what: string, limit: number): StarchaseError {
  return new StarchaseError(SqlState.tooLarge, `${what} is larger than ${limit / 2 ** 20} MiB`, {
    hint: LIST_HINT,
  });
}

export function checkRewriteSize(characters: number): void {
  if (characters > LIMITS.rewrite) throw tooLarge("the statement's rewrite", LIMITS.rewrite);
}

/** What the text alone shows. Parsing such a statement first would take seconds and a gigabyte. */
export function checkText(sql: string): void {
  if (Buffer.byteLength(sql) > LIMITS.bytes) throw tooLarge('the statement', LIMITS.bytes);
  if (sql.length <= LIMITS.list) return;
  let size = 0;
  let last = 0;
  for (const lexer = new Lexer(sql); lexer.next();) {
    const { kind, start, end } = lexer;
    // A very long string, such as an array's, is no list.
    if (kind === 'string') size += Math.min(end - last, 1000);
    else size = kind === 'number' || '-,.()'.includes(sql.charAt(start)) ? size + end - last : 0;
    last = end;
    if (size > LIMITS.list)
      throw tooComplex(`has a list of constants of over ${LIMITS.list / 2 ** 20} MiB`, LIST_HINT);
  }
}

/** Without recursion, since this is what makes recursion safe. */
export function checkExtent(tree: object): void {
  const pending: [object, number][] = [[tree, 0]];
  let nodes = 0;
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [value, depth] = next;
    if (depth > LIMITS.depth) throw tooDeep();
    if (nodes > LIMITS.nodes) throw tooComplex(`has more than ${LIMITS.nodes} parts`);
    for (const [field, child] of Object.entries(value) as [string, unknown][]) {
      if (typeof child !== 'object' || child === null) continue;
      // A set operation holds its operands without the tag that other nodes have.
      const isLevel = /^[A-Z]|^[lr]arg$/.test(field);
      if (isLevel) nodes++;
      pending.push([child, isLevel ? depth + 1 : depth]);
    }
  }
}
