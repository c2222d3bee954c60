import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { print } from '../../parse/print.js';
import type { Test } from '../../plan/prefilter.js';
import { ident } from '../../sql.js';
import { nested, select } from '../layout.js';
import { cleanedRows } from '../prepared/rows.js';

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
