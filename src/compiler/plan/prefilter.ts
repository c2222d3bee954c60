import type { Node } from '@pgsql/types';
import { asCell, cellRef, columnsOfCells } from '../ir/cells.js';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../ir/block.js';
import { canFail, guardsFirst } from '../ir/fallible.js';
import { allOf, anyOf, isTrue, negation, valueTest } from '../parse/build.js';
import { findNode } from '../parse/tree.js';
import { comparesRows } from '../../schema/rules.js';
import { needsChase, type Column } from '../../schema/schema.js';
import { ownConjuncts } from './guards.js';
import { spelledByJoin, spelledIn } from './spelling.js';

/**
 * A test of raw rows that drops keys early: a key can pass the query's filter only if some row of it passes
 * the prefilter. With cells, a key can pass by mixing its rows, so a prefilter reads one column and different rows may
 * pass different prefilters. A prefilter only saves work, and what passes it still meets the whole filter.
 */
export interface Prefilter {
  readonly occurrence: Occurrence;
  readonly tests: readonly Test[];
}

/** `columns` are those that it reads, apart from the key. */
export type Test = { readonly columns: readonly Column[] } & (
  | { readonly kind: 'conjuncts'; readonly conjuncts: readonly Node[] }
  | { readonly kind: 'join'; readonly join: KeyJoin; readonly prefilter: Prefilter }
);

export function prefiltersOf(occurrence: Occurrence, facts: Facts): Prefilter[] {
  const isLeftJoined = facts.joins.some((join) => join.occurrence === occurrence && join.optional);
  if (isLeftJoined || occurrence.table.within) return [];
  const mixes = occurrence.table.repairs === 'cells' && needsChase(occurrence.table);
  // A dimension's prefilter is a subquery, and Citus takes no further subquery inside that.
  const mayNest = occurrence === facts.root || !occurrence.table.citus;
  const tests = [...ownTests(occurrence, facts, mixes), ...joinTests(occurrence, facts)].filter(
    (test) => mayNest || !hasSubquery(test),
  );
  if (!mixes) return tests.length > 0 ? [{ occurrence, tests }] : [];

  const onKey = tests.filter(({ columns }) => columns.length === 0);
  const columns = new Set(tests.flatMap(({ columns }) => (columns.length === 1 ? columns : [])));
  const prefilters = [...columns].map((column) => ({
    occurrence,
    tests: [...onKey, ...tests.filter(({ columns }) => columns.length === 1 && columns[0] === column)],
  }));
  return prefilters.length === 0 && onKey.length > 0 ? [{ occurrence, tests: onKey }] : prefilters;
}

export const testsOf = (prefilters: readonly Prefilter[]): Test[] => [
  ...new Set(prefilters.flatMap(({ tests }) => tests)),
];

export const testsJoinTo = (dimension: Occurrence, test: Test): boolean =>
  test.kind === 'join' && test.join.occurrence === dimension;

const hasSubquery = (test: Test): boolean =>
  test.kind === 'join' || findNode(test.conjuncts, (node) => 'SubLink' in node) !== undefined;

const columnsIn = (expressions: readonly Node[], occurrence: Occurrence): Column[] =>
  columnsOfCells(expressions, [occurrence]).filter((column) => !occurrence.table.key?.includes(column));

/** The stored form of a key has one of its spellings only. */
const includesKey = (columns: readonly Column[], { table }: Occurrence): boolean =>
  columns.some((column) => table.key?.includes(column));

function ownTests(occurrence: Occurrence, facts: Facts, mixes: boolean): Test[] {
  const occurrences = occurrencesOf(facts);
  const own = ownConjuncts(occurrence, facts);
  const usable = own
    .filter((conjunct) => !includesKey(spelledIn(conjunct, [occurrence]), occurrence))
    // A row that the rules drop is in no repair, and must not make the query fail.
    .filter((conjunct) => !comparesRows(occurrence.table) || !canFail(conjunct, occurrences))
    .filter((conjunct) => !readsPeriod(conjunct, occurrence));
  const safe = usable.filter((conjunct) => !canFail(conjunct, occurrences));
  const test = (conjuncts: readonly Node[]): Test => ({
    kind: 'conjuncts',
    conjuncts,
    columns: columnsIn(conjuncts, occurrence),
  });
  const [column, other] = columnsIn(own, occurrence);
  // Taken apart, `kind = 'number' AND value::int > 3` would cast what its first half guards against.
  if (usable.length < own.length || (mixes && other)) return safe.map((conjunct) => test([conjunct]));
  if (own.length === 0) return [];
  if (safe.length === own.length) return [test(own)];
  const inTurn = isTrue(allOf(guardsFirst(own, occurrences)));
  if (!mixes || !column || column.notNull) return [test([...safe, inTurn])];
  // Another row may fill in a NULL, and then no repair evaluates the conjunct on it.
  return [test([anyOf([negation(valueTest(cellRef({ occurrence, column }))), inTurn])])];
}

/** A piece of a row has other ends than the raw row. */
function readsPeriod(expressions: Node | readonly Node[], occurrence: Occurrence): boolean {
  const { from, to } = occurrence.table.rules?.period ?? {};
  return columnsOfCells(expressions, [occurrence]).some((column) => column === from || column === to);
}

/** A join to a history, by its declared key alone. */
function onAnyStretch(join: KeyJoin): KeyJoin {
  const { rules, declaredKey: key = [] } = join.occurrence.table;
  if (!rules?.period) return join;
  return { ...join, key, inputs: join.inputs.slice(0, key.length), on: join.on.slice(0, key.length) };
}

function joinTests(occurrence: Occurrence, facts: Facts): Test[] {
  return facts.joins
    .map(onAnyStretch)
    .filter(({ inputs }) => inputs.length > 0 && inputs.every((input) => asCell(input, [occurrence])))
    .filter(({ inputs }) => !readsPeriod(inputs, occurrence))
    .filter((join) => !includesKey(spelledByJoin(join, [occurrence]), occurrence))
    .flatMap((join) =>
      prefiltersOf(join.occurrence, facts).map((prefilter): Test => ({
        kind: 'join',
        join,
        prefilter,
        columns: columnsIn(join.inputs, occurrence),
      })),
    );
}
