import { print } from '../../parse/print.js';
import type { Source } from '../../plan/sources.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Ctes } from '../layout.js';
import { or } from '../logic.js';
import { cellOf, chaseOf, filterOfSingle, sourceRows, type TableSource } from './chased.js';

/** Chases every key in one pass. That pays where the table is small, or nearly every key has several rows. */
export function wholeSource(
  plan: TablePlan,
  ctes: Ctes,
  { hasSingleRows }: Source & { kind: 'whole' },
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
      chaseOf(plan, rows),
      hasSingleRows || plan.table.within ? 'MATERIALIZED' : undefined,
    ),
  };
}
