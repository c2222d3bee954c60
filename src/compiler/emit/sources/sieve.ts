import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../bind/query.js';
import { print } from '../../parse/print.js';
import { sievesOf, type Sieve, type Test } from '../../plan/sieve.js';
import type { FactsPlan } from '../../plan/tables.js';
import { ident, tableName } from '../../sql.js';
import { nested, select } from '../layout.js';

/** Sieves read the raw tables, so the planner has the statistics that it has for the plain query. */

export const plainTable = ({ table, only }: Occurrence): string =>
  `${only ? 'ONLY ' : ''}${tableName(table)}`;

export const rawRows = (occurrence: Occurrence): string =>
  `${plainTable(occurrence)} AS ${ident(occurrence.alias)}`;

export function conditionsOf(tests: readonly Test[], show: (node: Node) => string = print): string[] {
  return tests.flatMap((test) => {
    if (test.kind === 'conjuncts') return test.conjuncts.map(show);
    const where = [...test.join.on.map(show), ...conditionsOf(test.sieve.tests, show)];
    return `EXISTS ${nested(select({ columns: [], from: [rawRows(test.sieve.occurrence)], where }))}`;
  });
}

export const testsOf = (sieves: readonly Sieve[]): Test[] => [
  ...new Set(sieves.flatMap(({ tests }) => tests)),
];

/** What the dimensions' filters say of a fact that has one row. */
export function sievesOnJoins(facts: FactsPlan): string[] {
  return conditionsOf(
    testsOf(sievesOf(facts.root, facts, facts.repairs)).filter(({ kind }) => kind === 'join'),
  );
}
