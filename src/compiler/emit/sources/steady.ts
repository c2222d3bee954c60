import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql.js';
import { takenForMost } from '../block/estimates.js';
import { nested, select } from '../layout.js';
import { and, not } from '../logic.js';
import { cellOf, type TableSource } from './chased.js';

/** Whether a key is steady, given the number of each column's choices, and whether it has just one. Never NULL. */
export function isSteady(
  { fixed, paired }: Steady,
  size: (column: Column) => string,
  hasOne: (column: Column) => string = (column) => `${size(column)} = 1`,
): string {
  const pairs = paired.map(
    (columns) =>
      `${columns.map((column) => `least(${size(column)}, 3)`).join(' + ')} <= ${columns.length + 1}`,
  );
  return and(...fixed.map(hasOne), ...pairs);
}

/** Takes the steady keys out of a chase, which must be materialized. */
export function splitChase(source: TableSource, plan: TablePlan, steady: Steady | undefined): TableSource {
  if (!steady) return source;
  const from = [`${source.chase} AS ${ident(plan.roles[0].alias)}`];
  const size = (column: Column): string => `cardinality(${cellOf(plan, column)})`;
  const test = isSteady(steady, size);
  return {
    single: source.single,
    chase: nested(select({ columns: ['*'], from, where: [takenForMost(not(test))] })),
    steady: {
      from,
      where: [takenForMost(test)],
      size,
      first: (column) => `${cellOf(plan, column)}[1]`,
      last: (column) => `${cellOf(plan, column)}[${size(column)}]`,
    },
  };
}
