import type { Node } from '@pgsql/types';
import { SqlState, StarchaseError } from '../../errors.js';
import { refusal } from '../faults.js';
import { parseStatement } from './parse.js';
import { builtinName, fieldsIn, locationOf, selectIn } from './tree.js';

/** One expression, perhaps with what may follow it in an ORDER BY. */
export interface SortItem {
  readonly value: Node;
  readonly descending: boolean | undefined;
  readonly nullsFirst: boolean | undefined;
}

/** Parses text from the configuration. Only the tree is used from here on, so nothing after the item can come along. */
export async function parseSortItem(sql: string): Promise<SortItem> {
  const { sortClause = [], ...clauses } = selectIn(await parseStatement(`SELECT ORDER BY ${sql}`)) ?? {};
  const [first, second] = sortClause;
  const item = fieldsIn(first, 'SortBy');
  const hasMore = Object.keys(clauses).some((clause) => clause !== 'op' && clause !== 'limitOption');
  if (!item.node || item.useOp || second || hasMore) {
    throw new StarchaseError(SqlState.syntax, 'this is more than one expression');
  }
  return sortItemOf(first);
}

export function sortItemOf(node: Node | undefined): SortItem {
  const { node: value, sortby_dir, sortby_nulls, useOp } = fieldsIn(node, 'SortBy');
  const using = useOp && builtinName(useOp);
  if (useOp && using !== '<' && using !== '>')
    throw refusal('ORDER BY … USING', locationOf(value), 'Write ASC or DESC.');
  return {
    value: value as Node,
    descending: sortby_dir === 'SORTBY_DEFAULT' ? undefined : sortby_dir === 'SORTBY_DESC' || using === '>',
    nullsFirst: sortby_nulls === 'SORTBY_NULLS_DEFAULT' ? undefined : sortby_nulls === 'SORTBY_NULLS_FIRST',
  };
}
