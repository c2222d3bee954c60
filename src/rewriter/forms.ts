import { estimateOf } from '../catalog/estimate.js';
import type { Session } from '../catalog/session.js';
import { formForLookups, withoutValues, type Form, type ValueType } from '../compiler/index.js';
import type { Table } from '../schema/schema.js';

/** Below this, any plan takes less time than asking which is best. */
const LARGE_TABLE = 1_000;

/** A table that was never analysed is taken to have this many rows. */
const UNKNOWN_SIZE = 20_000;

/** About half of what the planner charges, for each row of a table, to find its repeated keys and set them apart. */
const COST_OF_A_ROW = 0.05;

const sizeOf = ({ rows }: Table): number => (rows < 0 ? UNKNOWN_SIZE : rows);

export type FormOf = (table: Table) => Form;

/** Good for any use of a query, as a view must be. Citus can hand the grouped form to its shards. */
export const usualForm: FormOf = ({ citus }) => (citus ? 'grouped' : 'split');

/**
 * Only the planner knows which indexes there are, and how few rows a query reaches through them. So it is asked
 * whether looking keys up would beat a pass over the tables, which it takes to find all the repeated ones.
 */
export async function cheapestForms(
  tables: readonly Table[],
  queryWith: (formOf: FormOf) => string,
  parameters: readonly ValueType[],
  session: Session,
): Promise<FormOf> {
  const large = tables.filter((table) => sizeOf(table) >= LARGE_TABLE);
  if (large.length === 0 || tables.some(({ citus }) => citus)) return usualForm;
  const lookingUp =
    (some: readonly Table[]): FormOf =>
    (table) =>
      some.includes(table) ? formForLookups(table) : usualForm(table);
  const costOf = async (some: readonly Table[]): Promise<number> => {
    const sql = withoutValues(queryWith(lookingUp(some)), parameters);
    return (await estimateOf(session, sql))['Total Cost'];
  };
  // Not against its cost of the usual form: it overrates that form's joins, and underrates its first rows.
  const passOver = (some: readonly Table[]): number =>
    some.reduce((sum, table) => sum + sizeOf(table) * COST_OF_A_ROW, 0);

  let [best, least] = [large, await costOf(large)];
  for (const table of large) {
    if (best.length === 1) break;
    if (least < passOver([table])) continue;
    const fewer = best.filter((other) => other !== table);
    const cost = await costOf(fewer);
    if (cost < least) [best, least] = [fewer, cost];
  }
  return least < passOver(best) ? lookingUp(best) : usualForm;
}
