import type { Node, SelectStmt } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault, refusal } from '../faults.js';
import { builtinName, fingerprint, integerIn, locationOf, strings } from '../parse/tree.js';
import type { Context } from './context.js';
import { bindExpression } from './expressions/expression.js';
import type { Cut, Output } from '../ir/block.js';
import { EMPTY_SCOPE } from './names/scope.js';

/** The output that an item of ORDER BY or GROUP BY names, by position or by name. */
export function namedOutput(item: Node, outputs: readonly Output[], clause: string): Node | undefined {
  const position = integerIn(item);
  if (position !== undefined) {
    const output = outputs[position - 1];
    if (output) return output.value;
    const message = `${clause} position ${position} is not in select list`;
    throw new Fault(SqlState.badColumnReference, message, locationOf(item), `Use 1 to ${outputs.length}.`);
  }
  const parts = 'ColumnRef' in item ? strings(item.ColumnRef.fields) : [];
  const named = parts.length === 1 ? outputs.filter((output) => output.name === parts[0]) : [];
  if (new Set(named.map((output) => fingerprint(output.value))).size <= 1) return named[0]?.value;
  const message = `${clause} "${parts[0]}" is ambiguous`;
  throw new Fault(SqlState.ambiguousColumn, message, locationOf(item), 'Give the columns different names.');
}

/** A SELECT's ORDER BY, LIMIT and OFFSET, if it has any. */
export function bindCuts(
  select: SelectStmt,
  outputs: readonly Output[],
  bind: (item: Node) => Node,
  context: Context,
): Cut[] {
  const { sortClause = [], limitCount, limitOffset, limitOption } = select;
  if (sortClause.length === 0 && !limitCount && !limitOffset) return [];
  const order = sortClause.flatMap((item) => {
    const { node, sortby_dir, sortby_nulls, useOp } = 'SortBy' in item ? item.SortBy : {};
    if (!node) return [];
    const using = useOp && builtinName(useOp);
    if (useOp && using !== '<' && using !== '>')
      throw refusal('ORDER BY … USING', locationOf(node), 'Write ASC or DESC.');
    const descending = sortby_dir === 'SORTBY_DESC' || using === '>';
    const nullsFirst =
      sortby_nulls === 'SORTBY_NULLS_DEFAULT' ? descending : sortby_nulls === 'SORTBY_NULLS_FIRST';
    return { value: namedOutput(node, outputs, 'ORDER BY') ?? bind(node), descending, nullsFirst };
  });
  const [limit, offset] = [limitCount, limitOffset].map(
    (count) => count && withoutLookups(context, () => bindExpression(count, EMPTY_SCOPE, context)),
  );
  return [{ order, limit, offset, withTies: limitOption === 'LIMIT_OPTION_WITH_TIES' }];
}

/** For expressions that are evaluated after the grouping, when no table can be joined any more. */
export function withoutLookups<T>(context: Context, bind: () => T): T {
  const before = context.occurrences.length;
  const bound = bind();
  const added = context.occurrences[before];
  if (!added) return bound;
  throw refusal(
    `a subquery over "${added.table.name}" beside an aggregate`,
    added.location,
    'Run it by itself.',
  );
}
