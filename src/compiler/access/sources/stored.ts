import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { transform } from '../../parse/tree.js';
import type { Test } from '../../plan/prefilter.js';
import type { Source } from '../../plan/sources.js';
import type { Steady } from '../../plan/steady.js';
import type { Column } from '../../../schema/schema.js';
import { col, sql, type Operand, type Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { and, FALSE, not, or, TRUE } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { as, select, unionAll, type Ctes, type Named, type Query } from '../../sql/queries.js';
import { candidatesColumn } from '../../../schema/stored.js';
import { expectFewToPass, expectMostToPass } from '../steering.js';
import { storeRelations } from '../store-relations.js';
import { PlannedRows, type CandidateEnds, type TableSource } from './chased.js';
import { conditionsOf, withoutJoin } from './prefilter.js';
import { keptSieve, passesSieve } from './sieve.js';
import { isSteady, splitChase } from './steady.js';

type Stored = Source & { kind: 'stored' };

/** Takes the keys with several rows from the store, but for those that have changed, which it chases live. */
export function storedSource(
  rows: PlannedRows,
  ctes: Ctes,
  source: Stored,
  steady: Steady | undefined,
): TableSource {
  const single = singleRows(rows, ctes, source);
  if (!steady || source.isSparse)
    return splitChase({ single, chase: storedChase(rows, ctes, source, TRUE) }, rows, steady);

  const count = (column: Column): Sql => sql`cardinality(${candidatesOf(rows, column)})`;
  const ends: CandidateEnds = {
    size: (column) => sql`coalesce(${count(column)}, 1)`,
    first: (column) => (steady.fixed.includes(column) ? rows.cell(column) : choiceAt(rows, column, 1)),
    last: (column) => choiceAt(rows, column, count(column)),
  };
  const steadily = isSteady(steady, ends, (column) => sql`${candidatesOf(rows, column)} IS NULL`);
  return {
    single,
    chase: storedChase(rows, ctes, source, not(steadily)),
    steady: {
      ...ends,
      from: [aliased(storeRelations(source.store).keys, rows.alias)],
      where: [expectMostToPass(steadily), not(isChanged(rows, source))],
    },
  };
}

const isChanged = (rows: PlannedRows, { store }: Stored): Sql => rows.isAmong(storeRelations(store).changed);

function singleRows(rows: PlannedRows, ctes: Ctes, source: Stored): TableSource['single'] {
  const { store, isSieved } = source;
  if (isSieved) {
    const standsAlone = passesSieve(rows, store, keptSieve(rows.alias, store, ctes));
    return { ...rows.where(standsAlone, ...rows.filter(standsAlone)), sieve: standsAlone };
  }
  const { from, where } = rows.exceptByJoin(storeRelations(store).keys);
  return { from, where: [...where, not(isChanged(rows, source))] };
}

/** The stored keys that pass `isWanted`, and all that have changed. */
function storedChase(rows: PlannedRows, ctes: Ctes, source: Stored, isWanted: Sql): Sql {
  const { store, hasCandidates, tests } = source;
  const { alias, key, keyFilter } = rows;
  const { keys } = storeRelations(store);
  const changed = isChanged(rows, source);
  const chasedLive = (...where: Sql[]): Query => rows.chase(rows.where(...where, ...keyFilter));
  const fromCandidates = (): Query => {
    // Always true, but keeps the condition from being folded away.
    const hasKey = sql`num_nulls(${key}) = 0`;
    const needed = and(isWanted, ...tests.flatMap((test) => mayPass(rows, test)));
    return select({
      columns: [...key, ...storedChoices(rows)],
      from: [aliased(keys, alias)],
      where: [
        not(changed),
        ...keyFilter,
        needed === FALSE ? needed : expectFewToPass(needed === TRUE ? hasKey : needed),
      ],
    });
  };
  const unchanged = hasCandidates ? fromCandidates() : chasedLive(rows.isAmong(keys), not(changed));
  return ctes.add(
    `${alias}_chase`,
    'The candidates of each repeated key: from the store, or live if written since its refresh.',
    unionAll([unchanged, chasedLive(changed)]),
  );
}

const candidatesOf = ({ alias }: PlannedRows, { name }: Column): Sql => col(alias, candidatesColumn(name));

/** A column's only candidate, or else the one at this place among its several. */
const choiceAt = (rows: PlannedRows, column: Column, place: Operand): Sql =>
  sql`coalesce(${rows.cell(column)}, ${candidatesOf(rows, column)}[${place}])`;

function storedChoices(rows: PlannedRows): Named[] {
  const { columns } = rows;
  const counts = columns.map((column) => sql`cardinality(${candidatesOf(rows, column)})`);
  return columns.map((column) => {
    const only = rows.cell(column);
    const agreed =
      rows.table.repairs === 'cells'
        ? sql`ARRAY[${only}]`
        : sql`array_fill(${only}, ARRAY[greatest(1, ${counts})])`;
    return as(sql`coalesce(${candidatesOf(rows, column)}, ${agreed})`, column.name);
  });
}

/** Whether a stored key may pass a test. Its first two candidates are tried, and a key that has more is kept. */
function mayPass(rows: PlannedRows, test: Test): Sql[] {
  const { roles } = rows.plan;
  if (test.columns.length === 0) return test.kind === 'join' ? conditionsOf([test]) : [];
  const atPlace = (place: number): Sql => {
    const asChoice = (node: Node): Node | undefined => {
      const column = asCell(node, roles)?.column;
      return column && test.columns.includes(column) ? embedded(choiceAt(rows, column, place)) : undefined;
    };
    return withoutJoin(test, roles, (node) => toSql(transform(node, asChoice)));
  };
  const arrays = test.columns.map((column) => candidatesOf(rows, column));
  const further = or(...arrays.map((array) => sql`cardinality(${array}) > 2`), atPlace(2));
  return [or(atPlace(1), and(or(...arrays.map((array) => sql`${array} IS NOT NULL`)), further))];
}
