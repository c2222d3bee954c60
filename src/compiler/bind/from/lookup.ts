import type { Node, SelectStmt, SubLink } from '@pgsql/types';
import { refusal, required } from '../../faults.js';
import { allOf, isTrue, onlyWhen, operator } from '../../parse/build.js';
import { builtinName, integerIn } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { withOverloads } from '../expressions/overloads.js';
import { joinOptionally } from './joins.js';
import type { Scope } from '../names/scope.js';
import { mergeSubquery } from './subquery.js';

/**
 * A subquery that finds a row by its key is a left join in other words: EXISTS and IN ask whether it
 * matched, and a scalar subquery reads its column.
 */
export function bindLookup(
  link: SubLink,
  query: SelectStmt,
  scope: Scope,
  context: Context,
  nullIsFalse: boolean,
): Node {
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
  const before = context.occurrences.length;
  const found = mergeSubquery(forOneRow(query, isIn), scope, context, location);
  const added = context.occurrences.slice(before);
  for (const occurrence of added) context.lookups.add(occurrence);

  const { columns } = found.scope;
  const tested = !testexpr ? [] : 'RowExpr' in testexpr ? (testexpr.RowExpr.args ?? []) : [testexpr];
  const equalities = columns.slice(0, tested.length).map((column, index) => {
    const value = bindExpression(required(tested[index]), scope, context);
    return withOverloads(operator('=', value, column.value(), location), context);
  });
  const matched = allOf(joinOptionally({ relation: found, members: added }, equalities, context).matched);
  if (subLinkType === 'EXPR_SUBLINK') return onlyWhen(matched, required(columns[0]).value());
  return nullIsFalse ? matched : isTrue(matched);
}

/** At most one row matches, so DISTINCT and a LIMIT of 1 or more change nothing. But IN compares after its LIMIT. */
function forOneRow(query: SelectStmt, isIn: boolean): SelectStmt {
  const { distinctClause, limitCount } = query;
  const isPlainDistinct = distinctClause?.every((node) => Object.keys(node).length === 0);
  return {
    ...query,
    distinctClause: isPlainDistinct ? undefined : distinctClause,
    limitCount: !isIn && (integerIn(limitCount) ?? 0) > 0 ? undefined : limitCount,
  };
}
