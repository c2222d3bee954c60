import type { Node } from '@pgsql/types';
import { walk } from '../parse/tree.js';
import { isLarge } from '../plan/hints.js';
import type { Table } from '../../schema/schema.js';
import { leavesOf } from './identity.js';
import type { Choice } from './plan.js';
import type { Use } from './uses.js';

/** A table that is not this much smaller may hold facts of its own. */
const FACTS_FOR_EACH_KEY = 10;

/**
 * The tables that stand in one FROM with a far larger one that is split, and with nothing but tables. The planner is
 * told that they are small. Beside a subquery, which it may take for small too, it would then nest its loops.
 */
export function dimensionsIn({ query, uses }: Choice, isSplit: (table: Table) => boolean): Use[] {
  const useOf = (item: Node): Use[] =>
    uses.filter(({ relation, table }) => 'RangeVar' in item && relation === item.RangeVar && !table.view);
  const dimensions: Use[] = [];
  walk({ SelectStmt: query }, (node) => {
    const items = 'SelectStmt' in node ? (node.SelectStmt.fromClause ?? []).flatMap(leavesOf) : [];
    const [facts, ...others] = items.flatMap(useOf).toSorted((a, b) => b.table.rows - a.table.rows);
    if (!facts || others.length + 1 < items.length || !isLarge(facts.table) || !isSplit(facts.table)) return;
    dimensions.push(...others.filter(({ table }) => table.rows * FACTS_FOR_EACH_KEY < facts.table.rows));
  });
  return dimensions;
}
