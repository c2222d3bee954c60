import { inLines } from './lines.js';
import { withFewerParentheses } from './parentheses.js';
import { Pruner } from './prune.js';
import { nameOf } from './reads.js';
import { tokenize, type Pieces } from './tokens.js';

/** A CTE. All of it is SQL. */
export interface Definition {
  readonly name: string;
  readonly mode: string | undefined;
  readonly comment: string;
  readonly body: string;
}

/**
 * A statement as people will read it: without what nothing reads, and in lines of 120 characters. The first CTE
 * always stays, and so do the columns named in `kept`.
 */
export function tidyStatement(
  definitions: readonly Definition[],
  query: string,
  kept: readonly string[],
): string {
  const pruner = new Pruner(kept);
  const written = (pieces: Pieces, indent: number): string => inLines(withFewerParentheses(pieces), indent);
  const last = written(pruner.prune(tokenize(query), 'all'), 0);
  const ctes = definitions.toReversed().flatMap((definition) => {
    const { name, mode, comment, body } = definition;
    const wanted =
      definition === definitions[0] ? 'all' : pruner.wantedOf(nameOf(tokenize(name).at(-1)) ?? name);
    if (!wanted) return [];
    return `${name} AS ${mode ? `${mode} ` : ''}(\n  ${comment}\n${written(pruner.prune(tokenize(body), wanted), 2)}\n)`;
  });
  return ctes.length > 0 ? `WITH ${ctes.reverse().join(', ')}\n${last}` : last;
}
