import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { parseExpression } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import { transform } from '../../parse/tree.js';
import type { Test } from '../../plan/prefilter.js';
import type { Source } from '../../plan/sources.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql/quote.js';
import { candidatesColumn, changedKeys, storedKeys } from '../../stored.js';
import { takenForFew, takenForMost } from '../steering.js';
import { as, select, unionAll, type Ctes } from '../../sql/layout.js';
import { and, not, or } from '../../sql/logic.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  rowsNotAmong,
  sourceRows,
  type TableSource,
} from './chased.js';
import { conditionsOf, withoutJoins } from './prefilter.js';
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
  const { store, isSparse } = source;
  const single = singleRows(plan, ctes, source);
  if (!steady) return { single, chase: storedChase(plan, ctes, source, 'true') };
  if (isSparse) return splitChase({ single, chase: storedChase(plan, ctes, source, 'true') }, plan, steady);

  const size = (column: Column): string => `coalesce(cardinality(${candidatesOf(plan, column)}), 1)`;
  const choice = (column: Column, place: string): string =>
    `coalesce(${cellOf(plan, column)}, ${candidatesOf(plan, column)}[${place}])`;
  const ends = {
    size,
    first: (column: Column) => (steady.fixed.includes(column) ? cellOf(plan, column) : choice(column, '1')),
    last: (column: Column) => choice(column, `cardinality(${candidatesOf(plan, column)})`),
  };
  const steadily = isSteady(steady, ends, (column) => `${candidatesOf(plan, column)} IS NULL`);
  return {
    single,
    chase: storedChase(plan, ctes, source, not(steadily)),
    steady: {
      ...ends,
      from: [`${storedKeys(store.name)} AS ${ident(plan.roles[0].alias)}`],
      where: [takenForMost(steadily), `NOT ${isChanged(plan, source)}`],
    },
  };
}

const isChanged = (plan: TablePlan, { store }: Stored): string =>
  isAmong(plan, `${changedKeys(store.name)} AS repeated`);

function singleRows(plan: TablePlan, ctes: Ctes, source: Stored): TableSource['single'] {
  const from = [sourceRows(plan)];
  if (source.isSieved) {
    const [{ alias }] = plan.roles;
    const standsAlone = passesSieve(
      plan.table,
      ident(alias),
      source.store,
      keptSieve(alias, source.store, ctes),
    );
    return { from, where: [standsAlone, ...filterOfSingle(plan, standsAlone)], sieve: standsAlone };
  }
  const rows = rowsNotAmong(plan, from, `${storedKeys(source.store.name)} AS repeated`);
  return { ...rows, where: [...rows.where, `NOT ${isChanged(plan, source)}`] };
}

/** The stored keys that pass `isWanted`, and all that have changed. */
function storedChase(plan: TablePlan, ctes: Ctes, source: Stored, isWanted: string): string {
  const { store, hasCandidates, tests } = source;
  const [role] = plan.roles;
  const changed = isChanged(plan, source);
  const keyFilter = plan.keyFilter.map(print);
  const chasedLive = (...where: string[]): string =>
    chaseOf(plan, { from: [sourceRows(plan)], where: [...where, ...keyFilter] });
  const fromCandidates = (): string => {
    // Always true, but keeps the condition from being folded away.
    const hasKey = `num_nulls(${keyOf(plan).join(', ')}) = 0`;
    const needed = and(isWanted, ...tests.flatMap((test) => mayPass(plan, test, ctes)));
    return select({
      columns: [...keyOf(plan), ...storedChoices(plan)],
      from: [`${storedKeys(store.name)} AS ${ident(role.alias)}`],
      where: [
        `NOT ${changed}`,
        ...keyFilter,
        needed === 'false' ? needed : takenForFew(needed === 'true' ? hasKey : needed),
      ],
    });
  };
  const unchanged = hasCandidates
    ? fromCandidates()
    : chasedLive(isAmong(plan, `${storedKeys(store.name)} AS repeated`), `NOT ${changed}`);
  return ctes.add(
    `${role.alias}_chase`,
    'The candidates of each repeated key: from the store, or live if written since its refresh.',
    unionAll([unchanged, chasedLive(changed)]),
  );
}

const candidatesOf = (plan: TablePlan, column: Column): string =>
  cellOf(plan, { ...column, name: candidatesColumn(column.name) });

function storedChoices(plan: TablePlan): string[] {
  const columns = columnsRead(plan);
  const length = `greatest(1, ${columns.map((column) => `cardinality(${candidatesOf(plan, column)})`).join(', ')})`;
  return columns.map((column) => {
    const only = cellOf(plan, column);
    const agreed =
      plan.table.repairs === 'cells' ? `ARRAY[${only}]` : `array_fill(${only}, ARRAY[${length}])`;
    return as({ name: ident(column.name), sql: `coalesce(${candidatesOf(plan, column)}, ${agreed})` });
  });
}

/** Nearly every stored key has one or two candidates for what a test reads, and those are tried at once. */
function mayPass(plan: TablePlan, test: Test, ctes: Ctes): string[] {
  const { roles } = plan;
  if (test.columns.length === 0) return test.kind === 'join' ? conditionsOf([test]) : [];
  const atPlace = (place: number): string => {
    const show = (node: Node): string =>
      print(
        transform(node, (part) => {
          const column = asCell(part, roles)?.column;
          if (!column || !test.columns.includes(column)) return undefined;
          return parseExpression(
            `coalesce(${cellOf(plan, column)}, ${candidatesOf(plan, column)}[${place}])`,
          );
        }),
      );
    return and(...withoutJoins([test], roles, { show, ctes }));
  };
  const arrays = test.columns.map((column) => candidatesOf(plan, column));
  const further = or(...arrays.map((array) => `cardinality(${array}) > 2`), atPlace(2));
  return [or(atPlace(1), and(or(...arrays.map((array) => `${array} IS NOT NULL`)), further))];
}
