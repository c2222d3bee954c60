import type { Node } from '@pgsql/types';
import { asAttribute, substitute } from '../../ir/attributes.js';
import type { Occurrence } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import { callIn, scalarSubquery } from '../../ir/expressions.js';
import { freeColumns } from '../../names/free-columns.js';
import type { References } from '../../names/references.js';
import { integer, parseExpression, selectOf } from '../../parse/build.js';
import { checkExtent } from '../../parse/limits.js';
import { findNode, integerIn, transform } from '../../parse/tree.js';
import type { Column } from '../../../schema/schema.js';
import type { Context } from '../context.js';

/**
 * A bound expression that needs no FROM, so that Postgres can be asked for its type and collation.
 *
 *   lower(s.code)  →  lower((SELECT NULL::varchar(5) LIMIT 0))
 */
export function detached(expression: Node, occurrences: readonly Occurrence[]): Node {
  if (integerIn(expression) !== undefined) return integer(0);
  checkExtent(expression);
  return transform(expression, (node) => {
    if ('GroupingFunc' in node) return integer(0);
    // A named window is not in sight there, and no window changes a type.
    if ('FuncCall' in node && node.FuncCall.over) {
      const call = callIn(detached({ FuncCall: { ...node.FuncCall, over: undefined } }, occurrences));
      return { FuncCall: { ...call, over: callIn(parseExpression('f() OVER ()')).over } };
    }
    const cell = asCell(node, occurrences);
    return cell && valueLike(cell.column);
  });
}

/** The same for an expression that may read attributes. */
export const sampleOf = (expression: Node, context: Context): Node =>
  detached(withSamples(expression, context), context.occurrences);

/** Each level may double an expression, and few queries are deeper. */
const MOST_LEVELS = 8;

/** Puts an expression of its type in for each attribute, as far as one is known. */
function withSamples(expression: Node, context: Context, level = 0): Node {
  return substitute(expression, (attribute) => {
    const sample = context.attributes.samples.get(attribute.id)?.();
    const like = level < MOST_LEVELS ? context.attributes.like(attribute) : undefined;
    if (sample || !like) return sample;
    // In a subquery of its own, an aggregate may stand inside another.
    return asAttribute(like)
      ? withSamples(like, context, level)
      : unevaluated(withSamples(like, context, level + 1));
  });
}

/** False if it still reads something that is no table's column, such as a subquery's aggregate. */
export function isDetached(expression: Node, references: References): boolean {
  if (findNode(expression, (node) => 'Attribute' in node || 'Subquery' in node)) return false;
  return freeColumns(selectOf([{ val: expression }]), references).every(({ doubtful }) => doubtful);
}

/** `(SELECT expression LIMIT 0)`. */
const unevaluated = (val: Node): Node =>
  scalarSubquery({ ...selectOf([{ val }]), limitCount: integer(0), limitOption: 'LIMIT_OPTION_COUNT' });

/** In a subquery the collation is implicit, as a column's is, and a domain's checks are not run. */
function valueLike({ type, collation }: Column): Node {
  return parseExpression(`(SELECT NULL::${type.sql}${collation ? ` COLLATE ${collation}` : ''} LIMIT 0)`);
}
