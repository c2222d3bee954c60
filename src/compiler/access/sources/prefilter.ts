import type { Node } from '@pgsql/types';
import { sidesOfEquality } from '../../ir/expressions.js';
import type { Occurrence } from '../../ir/block.js';
import { canFail } from '../../ir/fallible.js';
import { print } from '../../parse/print.js';
import { strings } from '../../parse/tree.js';
import { isLarge } from '../../plan/hints.js';
import type { Test } from '../../plan/prefilter.js';
import { ident } from '../../sql/quote.js';
import { fitsInArray, takenForFew } from '../steering.js';
import { nested, select, type Ctes } from '../../sql/layout.js';
import { cleanedRows } from '../rules/rows.js';

/** Prefilters read the raw tables, so the planner has the statistics that it has for the plain query. */

export const plainTable = ({ table, only }: Occurrence): string => cleanedRows(table, { only });

export const rawRows = (occurrence: Occurrence): string =>
  `${plainTable(occurrence)} AS ${ident(occurrence.alias)}`;

export function conditionsOf(tests: readonly Test[], show: (node: Node) => string = print): string[] {
  return tests.flatMap((test) => {
    if (test.kind === 'conjuncts') return test.conjuncts.map(show);
    const where = [...test.join.on.map(show), ...conditionsOf(test.prefilter.tests, show)];
    return `EXISTS ${nested(select({ columns: [], from: [rawRows(test.prefilter.occurrence)], where }))}`;
  });
}

interface Showing {
  /** Prints an expression over the row that is tested. */
  readonly show?: (node: Node) => string;
  /** Where to keep a large dimension's keys, if they are asked for more than once. No parallel worker can read them then. */
  readonly ctes?: Ctes;
}

/**
 * Tests as conditions on one row, which may stand anywhere in an expression and never fail. Those that cannot be put
 * so are left out.
 */
export function withoutJoins(
  tests: readonly Test[],
  roles: readonly Occurrence[],
  { show = print, ctes }: Showing = {},
): string[] {
  return tests.flatMap((test) => {
    if (test.kind === 'conjuncts') return test.conjuncts.filter((each) => !canFail(each, roles)).map(show);
    const { occurrence, tests: own } = test.prefilter;
    const [[input], [key, other], [on]] = [test.join.inputs, test.join.key, test.join.on];
    // The key as the join compares it, which may be through a cast, and by an operator of another schema.
    const [compared] = (on && sidesOfEquality(on).find(([, side]) => side === input)) ?? [];
    const isBare = on && 'A_Expr' in on && strings(on.A_Expr.name).length === 1;
    if (!input || !compared || !isBare || other || key?.type.isArray || !fitsInArray(occurrence.table.bytes))
      return [];
    // Postgres hashes a subquery that it takes for small. Any other it would rescan for each row.
    const passing = select({
      columns: [`${print(compared)} AS key`],
      from: [rawRows(occurrence)],
      where: [...conditionsOf(own), takenForFew(`num_nulls(${print(compared)}) = 0`)],
    });
    const comment = 'The keys of which some row passes the filter.';
    const kept = isLarge(occurrence.table) && ctes?.add(`${occurrence.alias}_passing`, comment, passing);
    return `(${show(input)} IN ${kept ? `(SELECT key FROM ${kept})` : nested(passing)})`;
  });
}
