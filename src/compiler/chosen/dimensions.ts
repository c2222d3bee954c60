import type { Node } from '@pgsql/types';
import { isLarge, type Table } from '../../schema/schema.js';
import { collect, selectIn } from '../parse/tree.js';
import { leavesOf } from './identity.js';
import type { Choice } from './plan.js';
import type { TableUse } from './uses.js';

/** A table that is not this much smaller may hold facts of its own. */
const FACTS_FOR_EACH_KEY = 10;

/**
 * The tables that are joined to a far larger one, which is read in the `split` form. The planner is told that they
 * are small. A FROM with a subquery is left alone: the planner may take that for small too, and nest its loops.
 */
export function dimensionsIn({ query, uses }: Choice, isSplit: (table: Table) => boolean): TableUse[] {
  const useOf = (item: Node): TableUse[] =>
    uses.filter(({ relation, table }) => 'RangeVar' in item && relation === item.RangeVar && !table.view);
  return collect({ SelectStmt: query }, (node) => {
    const items = (selectIn(node)?.fromClause ?? []).flatMap(leavesOf);
    const [facts, ...others] = items.flatMap(useOf).toSorted((a, b) => b.table.rows - a.table.rows);
    if (!facts || others.length + 1 < items.length || !isLarge(facts.table) || !isSplit(facts.table)) return;
    return others.filter(({ table }) => table.rows * FACTS_FOR_EACH_KEY < facts.table.rows);
  });
}
