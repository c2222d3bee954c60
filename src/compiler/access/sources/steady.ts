import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql/quote.js';
import { takenForMost } from '../steering.js';
import { nested, select } from '../../sql/layout.js';
import { and, not } from '../../sql/logic.js';
import { cellOf, type Ends, type TableSource } from './chased.js';

/** Whether a key is steady. `hasOne` says that a column has a single choice. Never NULL. */
export function isSteady(
  { fixed, paired, cornered }: Steady,
  { size, last }: Ends,
  hasOne: (column: Column) => string = (column) => `${size(column)} = 1`,
): string {
  const pairs = paired.map(
    (columns) =>
      `${columns.map((column) => `least(${size(column)}, 3)`).join(' + ')} <= ${columns.length + 1}`,
  );
  // NaN sorts last, and so hides the greatest number.
  const numbers = cornered
    .filter(({ type }) => type.base === 'numeric')
    .map((column) => `${last(column)} IS DISTINCT FROM 'NaN'`);
  return and(...fixed.map(hasOne), ...pairs, ...numbers);
}

/** Takes the steady keys out of a chase. */
export function splitChase(source: TableSource, plan: TablePlan, steady: Steady | undefined): TableSource {
  if (!steady) return source;
  const from = [`${source.chase} AS ${ident(plan.roles[0].alias)}`];
  const size = (column: Column): string => `cardinality(${cellOf(plan, column)})`;
  const ends: Ends = {
    size,
    first: (column) => `${cellOf(plan, column)}[1]`,
    last: (column) => `${cellOf(plan, column)}[${size(column)}]`,
  };
  const test = isSteady(steady, ends);
  return {
    ...source,
    chase: nested(select({ columns: ['*'], from, where: [takenForMost(not(test))] })),
    steady: { ...ends, from, where: [takenForMost(test)] },
  };
}
