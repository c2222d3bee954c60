import type { Node, SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import { refusal } from '../../faults.js';
import { allOf, isTrue, onlyWhen, operator } from '../../parse/build.js';
import { builtinName, integerIn, selectIn, transform } from '../../parse/tree.js';
import { distinctOn } from '../clauses.js';
import type { Context, Subquery } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { withOverloads } from '../expressions/overloads.js';
import { whereReached } from '../expressions/reach.js';
import { joinOptionally } from './joins.js';
import { mergeSubquery } from './subquery.js';

/**
 * A subquery that finds a row by its key is a left join in other words: EXISTS and IN ask whether it
 * matched, and a scalar subquery reads its column. If the join needs `guard`, the value serves no other place.
 */
export function bindLookup(
  { link, scope, nullIsFalse }: Subquery,
  context: Context,
  guard: Node | undefined,
): { value: Node; isGuarded: boolean } {
  const query = required(selectIn(link.subselect));
  const { subLinkType, operName, testexpr, location } = link;
  const isIn = subLinkType === 'ANY_SUBLINK' && (!operName || builtinName(operName) === '=');
  if (isIn && !nullIsFalse) {
    throw refusal(
      'IN (subquery) over a table with a declared key here',
      location,
      'Write it with EXISTS or NOT EXISTS.',
    );
  }
  if (!isIn && subLinkType !== 'EXISTS_SUBLINK' && subLinkType !== 'EXPR_SUBLINK') {
    throw refusal(
      'this kind of subquery over a table with a declared key',
      location,
      'Write it with EXISTS, or as a join.',
    );
  }
  const { occurrences, optionalJoins } = context;
  const [before, joinsBefore] = [occurrences.length, optionalJoins.length];
  const found = mergeSubquery(forOneRow(query, isIn), scope, context, location);
  const added = occurrences.slice(before);
  for (const occurrence of added) context.lookups.add(occurrence);

  const { columns } = found.scope;
  const tested = !testexpr ? [] : 'RowExpr' in testexpr ? (testexpr.RowExpr.args ?? []) : [testexpr];
  const equalities = columns.slice(0, tested.length).map((column, index) => {
    const value = bindExpression(required(tested[index]), scope, context);
    return withOverloads(operator('=', value, column.value(), location), context);
  });
  const matched = allOf(joinOptionally({ relation: found, members: added }, equalities, context).matched);
  const joins = optionalJoins.splice(joinsBefore);
  const guarded = joins.map((join) => {
    const inputs = join.inputs.map((input) => whereReached(input, guard, occurrences));
    if (inputs.every((input) => join.inputs.includes(input))) return join;
    return { ...join, inputs, on: transform(join.on, (node) => inputs[join.inputs.indexOf(node)]) };
  });
  optionalJoins.push(...guarded);
  const isGuarded = guarded.some((join) => !joins.includes(join));
  if (subLinkType === 'EXPR_SUBLINK')
    return { value: onlyWhen(matched, required(columns[0]).value()), isGuarded };
  return { value: nullIsFalse ? matched : isTrue(matched), isGuarded };
}

/** At most one row matches, so DISTINCT and a LIMIT of 1 or more change nothing. But IN compares after its LIMIT. */
function forOneRow(query: SelectStmt, isIn: boolean): SelectStmt {
  const distinctClause = distinctOn(query).length > 0 ? query.distinctClause : undefined;
  const isAnyLimit = !isIn && (integerIn(query.limitCount) ?? 0) > 0;
  return { ...query, distinctClause, limitCount: isAnyLimit ? undefined : query.limitCount };
}
