import type { Node, SelectStmt, SubLink } from '@pgsql/types';
import { refusal, required } from '../../faults.js';
import type { Join, Occurrence } from '../../ir/block.js';
import { isPartial } from '../../ir/fallible.js';
import { allOf, isTrue, onlyWhen, operator } from '../../parse/build.js';
import { builtinName, integerIn, selectIn, transform } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { withOverloads } from '../expressions/overloads.js';
import { isReached, type Skips } from '../expressions/reach.js';
import { joinOptionally } from './joins.js';
import type { Scope } from '../../names/scope.js';
import { mergeSubquery } from './subquery.js';

/**
 * A subquery that finds a row by its key is a left join in other words: EXISTS and IN ask whether it
 * matched, and a scalar subquery reads its column.
 */
export function bindLookup(
  link: SubLink,
  scope: Scope,
  context: Context,
  nullIsFalse: boolean,
  skips: Skips,
): Node {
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
  optionalJoins.push(...optionalJoins.splice(joinsBefore).map((join) => skippable(join, skips, occurrences)));
  if (subLinkType === 'EXPR_SUBLINK') return onlyWhen(matched, required(columns[0]).value());
  return nullIsFalse ? matched : isTrue(matched);
}

/** The join is made for every row, so an input that can fail is NULL where the subquery is not reached. */
function skippable(join: Join, skips: Skips, occurrences: readonly Occurrence[]): Join {
  const isRisky = (input: Node): boolean => isPartial(input, { occurrences });
  if (skips.length === 0 || !join.inputs.some(isRisky)) return join;
  const inputs = join.inputs.map((input) => (isRisky(input) ? onlyWhen(isReached(skips), input) : input));
  return { ...join, inputs, on: transform(join.on, (node) => inputs[join.inputs.indexOf(node)]) };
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
