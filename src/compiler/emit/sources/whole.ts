import { print } from '../../parse/print.js';
import type { Source } from '../../plan/sources.js';
import type { TablePlan } from '../../plan/tables.js';
import { comparesRows } from '../../rules.js';
import { ident } from '../../sql.js';
import { isBoxed } from '../candidates.js';
import { nested, select, type Ctes } from '../layout.js';
import { or } from '../logic.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  sourceRows,
  type Rows,
  type TableSource,
} from './chased.js';

/** Chases every key in one pass. That pays where the table is small, or nearly every key has several rows. */
export function wholeSource(
  plan: TablePlan,
  ctes: Ctes,
  { hasSingleRows, dropsCopiesFirst }: Source & { kind: 'whole' },
): TableSource {
  const [{ alias }] = plan.roles;
  const from = [sourceRows(plan)];
  const key = plan.key.map((column) => cellOf(plan, column));
  // Not IS NULL, which would hold for a composite value whose fields are NULL.
  const isKeyless = or(...key.map((cell) => `${cell} IS NOT DISTINCT FROM NULL`));
  const rows = {
    from,
    where: [...key.map((cell) => `${cell} IS DISTINCT FROM NULL`), ...plan.keyFilter.map(print)],
  };
  return {
    single: { from, where: hasSingleRows ? [isKeyless, ...filterOfSingle(plan, isKeyless)] : ['false'] },
    chase: ctes.add(
      `${alias}_chase`,
      'The candidates of each key.',
      chaseOf(plan, dropsCopiesFirst ? withoutCopies(plan, rows) : rows),
      dropsCopiesFirst || plan.table.within ? 'MATERIALIZED' : undefined,
    ),
  };
}

/** Parallel workers can drop equal rows by hashing, while an array of distinct values takes one process and a sort. */
function withoutCopies(plan: TablePlan, rows: Rows): Rows {
  const columns = columnsRead(plan);
  if (comparesRows(plan.table) || plan.spelled.length > 0 || columns.some(isBoxed)) return rows;
  const cells = [...plan.key, ...columns].map((column) => cellOf(plan, column));
  const distinct = select({ ...rows, columns: cells, groupBy: cells });
  return { from: [`${nested(distinct)} AS ${ident(plan.roles[0].alias)}`], where: [] };
}
