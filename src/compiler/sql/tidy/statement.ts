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
  const last = pruner.prune(tokenize(query), 'all');
  const read = definitions.toReversed().flatMap((definition) => {
    const name = nameOf(tokenize(definition.name).at(-1)) ?? definition.name;
    const wanted = definition === definitions[0] ? 'all' : pruner.wantedOf(name);
    return wanted ? { ...definition, body: pruner.prune(tokenize(definition.body), wanted) } : [];
  });

  const said = new Set<string>();
  const written = (pieces: Pieces, indent: number): string =>
    inLines(withFewerParentheses(pieces), indent, said);
  const ctes = read
    .reverse()
    .map(
      ({ name, mode, comment, body }) =>
        `${name} AS ${mode ? `${mode} ` : ''}(\n  ${comment}\n${written(body, 2)}\n)`,
    );
  return `${ctes.length > 0 ? `WITH ${ctes.join(', ')}\n` : ''}${written(last, 0)}`;
}
