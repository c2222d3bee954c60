import { sidesOfEquality } from '../../bind/from/key-match.js';
import { strings } from '../../parse/tree.js';
import { print } from '../../parse/print.js';
import type { Test } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql.js';
import { candidatesColumn, changedKeys, storedKeys, type StoredChase } from '../../stored.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  isAmong,
  keyOf,
  rowsNotAmong,
  sourceRows,
  type TableSource,
} from './chased.js';
import { takenForFew } from '../block/estimates.js';
import { as, nested, select, unionAll, type Ctes } from '../layout.js';
import { and, or } from '../logic.js';
import { conditionsOf, rawRows } from './prefilter.js';

export interface Stored {
  readonly store: StoredChase;
  readonly tests: readonly Test[];
  /** Conditions that a row which stands alone must meet, beside the table's filter. */
  readonly onSingle: readonly string[];
}

/** Takes the keys with several rows from the store, but for those that have changed, which it chases live. */
export function storedSource(plan: TablePlan, ctes: Ctes, { store, tests, onSingle }: Stored): TableSource {
  const [role] = plan.roles;
  const from = [sourceRows(plan)];
  const stored = `${storedKeys(store.name)} AS repeated`;
  const isChanged = isAmong(plan, `${changedKeys(store.name)} AS repeated`);
  const keyFilter = plan.keyFilter.map(print);
  const chasedLive = (...where: string[]): string => chaseOf(plan, { from, where: [...where, ...keyFilter] });

  // Always true, but keeps the condition from being folded away.
  const hasKey = `num_nulls(${keyOf(plan).join(', ')}) = 0`;
  const unchanged = columnsRead(plan).every(
    (column) => store.columns.includes(column.name) && !plan.spelled.includes(column),
  )
    ? select({
        columns: [...keyOf(plan), ...storedChoices(plan)],
        from: [`${storedKeys(store.name)} AS ${ident(role.alias)}`],
        where: [
          `NOT ${isChanged}`,
          ...keyFilter,
          takenForFew(and(hasKey, ...tests.flatMap((test) => mayPass(plan, test)))),
        ],
      })
    : chasedLive(isAmong(plan, stored), `NOT ${isChanged}`);
  const single = rowsNotAmong(plan, from, stored);
  return {
    single: { ...single, where: [...single.where, `NOT ${isChanged}`, ...onSingle] },
    chase: ctes.add(
      `${role.alias}_chase`,
      'The candidates of each repeated key: from the store, or live if written since its refresh.',
      unionAll([unchanged, chasedLive(isChanged)]),
    ),
  };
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

/** Most stored keys conflict in other columns than a test reads, and fail it at once. */
function mayPass(plan: TablePlan, test: Test): string[] {
  const conflicts = or(...test.columns.map((column) => `${candidatesOf(plan, column)} IS NOT NULL`));
  if (conflicts === 'false') return test.kind === 'join' ? conditionsOf([test]) : [];
  if (test.kind === 'conjuncts') return [or(conflicts, and(...conditionsOf([test])))];

  const { join, prefilter } = test;
  const [[input], [key, other], [on]] = [join.inputs, join.key, join.on];
  // The key as the join compares it, which may be through a cast, and by an operator of another schema.
  const [compared] = (on && sidesOfEquality(on).find(([, side]) => side === input)) ?? [];
  const isBare = on && 'A_Expr' in on && strings(on.A_Expr.name).length === 1;
  if (!input || !compared || !isBare || other || key?.type.isArray) return [];
  const passing = select({
    columns: [print(compared)],
    from: [rawRows(prefilter.occurrence)],
    where: conditionsOf(prefilter.tests),
  });
  // Postgres hashes a subquery that it takes for small, as it does an array. Any other it would rescan for each row.
  return [or(conflicts, `${print(input)} IN (SELECT unnest(ARRAY${nested(passing)}))`)];
}
