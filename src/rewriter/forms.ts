import type { Explained } from '../catalog/citus.js';
import type { Session } from '../catalog/session.js';
import { canProbe, withoutValues, type Form, type Table, type ValueType } from '../compiler/index.js';
import type { Repairs } from '../config/types.js';

/** Below this, grouping all of a table takes less time than asking what else would do. */
const LARGE_TABLE = 5_000;

/** The planner takes grouping and probing for several times cheaper than they are. */
const CLEAR_GAIN = 0.8;

const isLarge = ({ rows }: Table): boolean => rows < 0 || rows >= LARGE_TABLE;

export type FormOf = (table: Table) => Form;

/** The forms for a query that may be put to any use, as a view is. */
export const formBySize: FormOf = (table) => (isLarge(table) && !table.citus ? 'split' : 'grouped');

export interface Costing {
  readonly tables: readonly Table[];
  readonly repairs: Repairs;
  readonly parameters: readonly ValueType[];
  readonly queryWith: (formOf: FormOf) => string;
}

/**
 * Only the planner knows which indexes there are, and how few rows a query reaches through them. So it is asked,
 * for each large table, whether looking up keys would beat finding all the repeated ones first.
 */
export async function cheapestForms(
  { tables, repairs, parameters, queryWith }: Costing,
  session: Session,
): Promise<FormOf> {
  const doubtful = tables.filter((table) => formBySize(table) === 'split');
  if (doubtful.length === 0) return formBySize;
  const costOf = async (formOf: FormOf): Promise<number> => {
    const [row] = await session.select(
      `EXPLAIN (FORMAT JSON) ${withoutValues(queryWith(formOf), parameters)}`,
    );
    return (JSON.parse(row?.[0] ?? '') as Explained)[0].Plan['Total Cost'];
  };
  let [best, least] = [formBySize, await costOf(formBySize)];
  for (const table of doubtful.toSorted((a, b) => b.rows - a.rows)) {
    const [others, form] = [best, canProbe(table, repairs) ? 'probed' : 'grouped'] as const;
    const tried: FormOf = (asked) => (asked === table ? form : others(asked));
    const cost = await costOf(tried);
    if (cost < least * CLEAR_GAIN) [best, least] = [tried, cost];
  }
  return best;
}
