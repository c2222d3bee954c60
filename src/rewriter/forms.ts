import type { Explained } from '../catalog/citus.js';
import type { Session } from '../catalog/session.js';
import { formForLookups, withoutValues, type Form, type Table, type ValueType } from '../compiler/index.js';

/** Below these, in rows and in the planner's units, any plan takes less time than asking which is best. */
const LARGE_TABLE = 1_000;
const DEAR_PLAN = 50;

/** About half of what the planner charges, for each row of a table, to find its repeated keys and set them apart. */
const COST_OF_A_ROW = 0.05;

export type FormOf = (table: Table) => Form;

/** Good for any use of a query, as a view must be. Citus can hand the grouped form to its shards. */
export const usualForm: FormOf = ({ citus }) => (citus ? 'grouped' : 'split');

/**
 * Only the planner knows which indexes there are, and how few rows a query reaches through them. So it is asked
 * whether looking keys up would beat finding all the repeated ones first.
 */
export async function cheapestForms(
  tables: readonly Table[],
  queryWith: (formOf: FormOf) => string,
  parameters: readonly ValueType[],
  session: Session,
): Promise<FormOf> {
  const large = tables.filter(({ rows }) => rows < 0 || rows >= LARGE_TABLE);
  if (large.length === 0 || tables.some(({ citus }) => citus)) return usualForm;
  const lookingUp =
    (some: readonly Table[]): FormOf =>
    (table) =>
      some.includes(table) ? formForLookups(table) : usualForm(table);
  const costOf = async (some: readonly Table[]): Promise<number> => {
    const sql = withoutValues(queryWith(lookingUp(some)), parameters);
    const [row] = await session.select(`EXPLAIN (FORMAT JSON) ${sql}`);
    return (JSON.parse(row?.[0] ?? '') as Explained)[0].Plan['Total Cost'];
  };
  const usual = await costOf([]);
  if (usual < DEAR_PLAN) return usualForm;

  let [best, least] = [large, await costOf(large)];
  for (const table of large) {
    if (best.length === 1 || least < DEAR_PLAN) break;
    const fewer = best.filter((other) => other !== table);
    const cost = await costOf(fewer);
    if (cost < least) [best, least] = [fewer, cost];
  }
  // It overestimates joins on the usual form, so the lookups must also beat a mere pass over their tables.
  const pass = best.reduce((sum, { rows }) => sum + (rows < 0 ? usual / 4 : rows * COST_OF_A_ROW), 0);
  return least < Math.min(usual, pass) ? lookingUp(best) : usualForm;
}
