import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { transform } from '../../parse/tree.js';
import type { Test } from '../../plan/prefilter.js';
import type { Source } from '../../plan/sources.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../../schema/schema.js';
import { col, sql, type Operand, type Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { and, FALSE, not, or, TRUE } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { as, select, unionAll, type Ctes, type Named, type Query } from '../../sql/queries.js';
import { candidatesColumn } from '../../../schema/stored.js';
import { takenForFew, takenForMost } from '../steering.js';
import { storeRelations } from '../store-relations.js';
import {
  asRepeated,
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  rowsNotAmong,
  sourceRows,
  type CandidateEnds,
  type TableSource,
} from './chased.js';
import { conditionsOf, withoutJoin } from './prefilter.js';
import { keptSieve, passesSieve } from './sieve.js';
import { isSteady, splitChase } from './steady.js';

type Stored = Source & { kind: 'stored' };

/** Takes the keys with several rows from the store, but for those that have changed, which it chases live. */
export function storedSource(
  plan: TablePlan,
  ctes: Ctes,
  source: Stored,
  steady: Steady | undefined,
): TableSource {
  const single = singleRows(plan, ctes, source);
  if (!steady || source.isSparse)
    return splitChase({ single, chase: storedChase(plan, ctes, source, TRUE) }, plan, steady);

  const count = (column: Column): Sql => sql`cardinality(${candidatesOf(plan, column)})`;
  const ends: CandidateEnds = {
    size: (column) => sql`coalesce(${count(column)}, 1)`,
    first: (column) => (steady.fixed.includes(column) ? cellOf(plan, column) : choiceAt(plan, column, 1)),
    last: (column) => choiceAt(plan, column, count(column)),
  };
  const steadily = isSteady(steady, ends, (column) => sql`${candidatesOf(plan, column)} IS NULL`);
  return {
    single,
    chase: storedChase(plan, ctes, source, not(steadily)),
    steady: {
      ...ends,
      from: [aliased(storeRelations(source.store).keys, plan.roles[0].alias)],
      where: [takenForMost(steadily), not(isChanged(plan, source))],
    },
  };
}

const isChanged = (plan: TablePlan, { store }: Stored): Sql =>
  isAmong(plan, asRepeated(storeRelations(store).changed));

function singleRows(plan: TablePlan, ctes: Ctes, source: Stored): TableSource['single'] {
  const { store, isSieved } = source;
  const from = [sourceRows(plan)];
  if (isSieved) {
    const [{ alias }] = plan.roles;
    const standsAlone = passesSieve(plan.table, alias, store, keptSieve(alias, store, ctes));
    return { from, where: [standsAlone, ...filterOfSingle(plan, standsAlone)], sieve: standsAlone };
  }
  const rows = rowsNotAmong(plan, from, asRepeated(storeRelations(store).keys));
  return { ...rows, where: [...rows.where, not(isChanged(plan, source))] };
}

/** The stored keys that pass `isWanted`, and all that have changed. */
function storedChase(plan: TablePlan, ctes: Ctes, source: Stored, isWanted: Sql): Sql {
  const { store, hasCandidates, tests } = source;
  const [role] = plan.roles;
  const { keys } = storeRelations(store);
  const changed = isChanged(plan, source);
  const keyFilter = plan.keyFilter.map(toSql);
  const chasedLive = (...where: Sql[]): Query =>
    chaseOf(plan, { from: [sourceRows(plan)], where: [...where, ...keyFilter] });
  const fromCandidates = (): Query => {
    // Always true, but keeps the condition from being folded away.
    const hasKey = sql`num_nulls(${keyOf(plan)}) = 0`;
    const needed = and(isWanted, ...tests.flatMap((test) => mayPass(plan, test)));
    return select({
      columns: [...keyOf(plan), ...storedChoices(plan)],
      from: [aliased(keys, role.alias)],
      where: [
        not(changed),
        ...keyFilter,
        needed === FALSE ? needed : takenForFew(needed === TRUE ? hasKey : needed),
      ],
    });
  };
  const unchanged = hasCandidates
    ? fromCandidates()
    : chasedLive(isAmong(plan, asRepeated(keys)), not(changed));
  return ctes.add(
    `${role.alias}_chase`,
    'The candidates of each repeated key: from the store, or live if written since its refresh.',
    unionAll([unchanged, chasedLive(changed)]),
  );
}

const candidatesOf = ({ roles: [role] }: TablePlan, { name }: Column): Sql =>
  col(role.alias, candidatesColumn(name));

/** A column's only candidate, or else the one at this place among its several. */
const choiceAt = (plan: TablePlan, column: Column, place: Operand): Sql =>
  sql`coalesce(${cellOf(plan, column)}, ${candidatesOf(plan, column)}[${place}])`;

function storedChoices(plan: TablePlan): Named[] {
  const columns = columnsRead(plan);
  const counts = columns.map((column) => sql`cardinality(${candidatesOf(plan, column)})`);
  return columns.map((column) => {
    const only = cellOf(plan, column);
    const agreed =
      plan.table.repairs === 'cells'
        ? sql`ARRAY[${only}]`
        : sql`array_fill(${only}, ARRAY[greatest(1, ${counts})])`;
    return as(sql`coalesce(${candidatesOf(plan, column)}, ${agreed})`, column.name);
  });
}

/** Whether a stored key may pass a test. Its first two candidates are tried, and a key that has more is kept. */
function mayPass(plan: TablePlan, test: Test): Sql[] {
  const { roles } = plan;
  if (test.columns.length === 0) return test.kind === 'join' ? conditionsOf([test]) : [];
  const atPlace = (place: number): Sql => {
    const asChoice = (node: Node): Node | undefined => {
      const column = asCell(node, roles)?.column;
      return column && test.columns.includes(column) ? embedded(choiceAt(plan, column, place)) : undefined;
    };
    return withoutJoin(test, roles, (node) => toSql(transform(node, asChoice)));
  };
  const arrays = test.columns.map((column) => candidatesOf(plan, column));
  const further = or(...arrays.map((array) => sql`cardinality(${array}) > 2`), atPlace(2));
  return [or(atPlace(1), and(or(...arrays.map((array) => sql`${array} IS NOT NULL`)), further))];
}
