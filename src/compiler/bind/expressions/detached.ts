import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import type { Occurrence } from '../../ir/block.js';
import { integer, parseExpression } from '../../parse/build.js';
import { transform } from '../../parse/tree.js';
import type { Column } from '../../schema.js';

/**
 * A bound expression that needs no FROM, so that Postgres can be asked for its type and collation.
 *
 *   lower(s.code)  →  lower((SELECT NULL::varchar(5) LIMIT 0))
 */
export function detached(expression: Node, occurrences: readonly Occurrence[]): Node {
  return transform(expression, (node) => {
    if ('GroupingFunc' in node) return integer(0);
    const cell = asCell(node, occurrences);
    return cell && valueLike(cell.column);
  });
}

/** In a subquery the collation is implicit, as a column's is, and a domain's checks are not run. */
function valueLike({ type, collation }: Column): Node {
  return parseExpression(`(SELECT NULL::${type.sql}${collation ? ` COLLATE ${collation}` : ''} LIMIT 0)`);
}
