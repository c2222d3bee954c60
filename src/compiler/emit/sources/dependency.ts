import { print } from '../../parse/print.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Ctes } from '../layout.js';
import { chaseOf, keyOf, sourceRows, type TableSource } from './chased.js';

/** Nearly every key of a dependency has several rows, so one scan of the wide table chases them all. */
export function dependencySource(plan: TablePlan, ctes: Ctes): TableSource {
  const from = [sourceRows(plan)];
  const where = [`num_nulls(${keyOf(plan).join(', ')}) = 0`, ...plan.keyFilter.map(print)];
  const comment = "The candidates for each value of a dependency's key, from all the rows that have it.";
  return {
    single: { from, where: ['false'] },
    chase: ctes.add(`${plan.roles[0].alias}_chase`, comment, chaseOf(plan, { from, where }), 'MATERIALIZED'),
  };
}
