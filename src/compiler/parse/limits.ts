import { SqlState, StarchaseError } from '../../errors.js';

export const LIMITS = {
  bytes: 4 * 2 ** 20,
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

export function tooComplex(what: string): StarchaseError {
  return new StarchaseError(SqlState.tooComplex, `the statement ${what}`, {
    hint: 'Split it up, or set answers to off to run it without bounds.',
  });
}

export const tooDeep = (): StarchaseError => tooComplex(`is nested more than ${LIMITS.depth} levels deep`);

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
