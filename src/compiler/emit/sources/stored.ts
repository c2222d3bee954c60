import { sidesOfEquality } from '../../bind/from/key-match.js';
import { strings } from '../../parse/tree.js';
import { print } from '../../parse/print.js';
import type { Test } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql.js';
import { candidatesColumn, changedKeys, storedKeys } from '../../stored.js';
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
import { takenForFew, takenForMost } from '../block/estimates.js';
import { as, nested, select, unionAll, type Ctes } from '../layout.js';
import { and, not, or } from '../logic.js';
import { conditionsOf, rawRows } from './prefilter.js';
import { isSteady } from './steady.js';
import type { Source } from '../../plan/sources.js';
import type { Steady } from '../../plan/steady.js';
import { canFail } from '../../ir/fallible.js';

/** Takes the keys with several rows from the store, but for those that have changed, which it chases live. */
export function storedSource(
  plan: TablePlan,
  ctes: Ctes,
  { store, hasCandidates, tests }: Source & { kind: 'stored' },
  steady: Steady | undefined,
): TableSource {
  const [role] = plan.roles;
  const from = [sourceRows(plan)];
  const stored = `${storedKeys(store.name)} AS repeated`;
  const storedRows = [`${storedKeys(store.name)} AS ${ident(role.alias)}`];
  const isChanged = isAmong(plan, `${changedKeys(store.name)} AS repeated`);
  const keyFilter = plan.keyFilter.map(print);
  const chasedLive = (...where: string[]): string => chaseOf(plan, { from, where: [...where, ...keyFilter] });

  const size = (column: Column): string => `coalesce(cardinality(${candidatesOf(plan, column)}), 1)`;
  const steadily = steady
    ? isSteady(steady, size, (column) => `${candidatesOf(plan, column)} IS NULL`)
    : 'false';
  // Always true, but keeps the condition from being folded away.
  const hasKey = `num_nulls(${keyOf(plan).join(', ')}) = 0`;
  const needed = and(not(steadily), ...tests.flatMap((test) => mayPass(plan, test)));
  const unchanged = hasCandidates
    ? select({
        columns: [...keyOf(plan), ...storedChoices(plan)],
        from: storedRows,
        where: [
          `NOT ${isChanged}`,
          ...keyFilter,
          needed === 'false' ? needed : takenForFew(needed === 'true' ? hasKey : needed),
        ],
      })
    : chasedLive(isAmong(plan, stored), `NOT ${isChanged}`);
  const single = rowsNotAmong(plan, from, stored);
  const choice = (column: Column, place: string): string =>
    `coalesce(${cellOf(plan, column)}, ${candidatesOf(plan, column)}[${place}])`;
  return {
    single: { ...single, where: [...single.where, `NOT ${isChanged}`] },
    chase: ctes.add(
      `${role.alias}_chase`,
      'The candidates of each repeated key: from the store, or live if written since its refresh.',
      unionAll([unchanged, chasedLive(isChanged)]),
    ),
    ...(steady && {
      steady: {
        from: storedRows,
        where: [takenForMost(steadily), `NOT ${isChanged}`],
        size,
        first: (column) => (steady.fixed.includes(column) ? cellOf(plan, column) : choice(column, '1')),
        last: (column) => choice(column, `cardinality(${candidatesOf(plan, column)})`),
      },
    }),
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
  if (test.kind === 'conjuncts') {
    // A stored value may have been corrected since, and must not make the query fail.
    return [or(conflicts, and(...test.conjuncts.filter((each) => !canFail(each, plan.roles)).map(print)))];
  }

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
