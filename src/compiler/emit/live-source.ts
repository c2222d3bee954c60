import { Names } from '../names.js';
import { print } from '../parse/print.js';
import type { Sieve } from '../plan/sieve.js';
import type { FactsPlan, TablePlan } from '../plan/tables.js';
import { ident } from '../sql.js';
import { cellOf, chaseOf, columnsRead, isAmong, keyOf, type TableSource } from './chased.js';
import { inTask, rowsToChase } from './citus.js';
import { fieldOf, fromArray, opaque } from './joins.js';
import { nested, select, unionAll, type Ctes } from './layout.js';
import { and, or } from './logic.js';
import { conditionsOf, rawRows } from './sieve.js';

export interface Grouped {
  /** Conditions that a row which stands alone must meet, beside the table's filter. */
  readonly onSingle: readonly string[];
  /** Whether to hand the repeated keys on as an array, so that parallel workers can read them. */
  readonly asArray: boolean;
}

/** Finds the keys with several rows by grouping the whole table. */
export function groupedSource(
  plan: TablePlan,
  facts: FactsPlan,
  ctes: Ctes,
  { onSingle, asArray }: Grouped,
): TableSource {
  const [{ alias }] = plan.roles;
  const from = [`${rowsToChase(plan, ctes)} AS ${ident(alias)}`];
  const key = keyOf(plan);
  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const repeated = ctes.add(
    `${alias}_repeated`,
    select({ columns: key, from, where: plan.keyFilter.map(print), groupBy: key, having: ['count(*) > 1'] }),
    inTask(plan.table),
  );
  const isRepeated = isAmong(
    plan,
    asArray ? fromArray(repeated, plan.key.map(fieldOf), 'repeated') : `${repeated} AS repeated`,
  );
  return {
    single: { from, where: [`NOT ${isRepeated}`, ...plan.filter.map(print), ...onSingle] },
    chase: ctes.add(`${alias}_chase`, chaseOf(plan, { from, where: [isRepeated] }, facts.repairs)),
  };
}

/** Scans for the few keys that pass the sieves, and then fetches and counts their rows. */
export function sievedSource(
  plan: TablePlan,
  facts: FactsPlan,
  ctes: Ctes,
  first: Sieve,
  others: readonly Sieve[],
): TableSource {
  const [role] = plan.roles;
  const from = [rawRows(role)];
  const key = keyOf(plan);
  const isCandidate = plan.key.map(
    (column) => `repeated.${ident(column.name)} ${column.type.equals} ${cellOf(plan, column)}`,
  );
  const reached = ctes.add(
    `${role.alias}_reached`,
    select({
      columns: ['*'],
      from: [`${nested(select({ columns: key, from, where: conditionsOf(first.tests) }))} AS repeated`],
      where: others.map(
        ({ tests }) =>
          `EXISTS ${nested(select({ columns: [], from, where: [...isCandidate, ...conditionsOf(tests)] }))}`,
      ),
    }),
    // Or the planner merges this join with the next, and may give up its parallel workers.
    'MATERIALIZED',
  );

  const count = new Names(plan.table.columns.map(({ name }) => name)).fresh('row_count');
  const cells = [...key, ...columnsRead(plan).map((column) => cellOf(plan, column))];
  const keyless = plan.key
    .filter((column) => !column.notNull)
    .map((column) => `${cellOf(plan, column)} IS NULL`);
  const counted = select({
    columns: [...cells, `count(*) OVER (PARTITION BY ${key.join(', ')}) AS ${count}`],
    from,
    where: [isAmong(plan, `${reached} AS repeated`)],
  });
  const alone = select({
    columns: [...cells, '1'],
    from,
    where: [or(...keyless), ...conditionsOf(first.tests)],
  });
  const rows = ctes.add(`${role.alias}_rows`, unionAll([counted, ...(keyless.length > 0 ? [alone] : [])]));

  const fetched = [`${rows} AS ${ident(role.alias)}`];
  const repeated = { from: fetched, where: [`${count} > 1`, ...plan.keyFilter.map(print)] };
  return {
    single: { from: fetched, where: [opaque(and(`${count} = 1`, ...plan.filter.map(print)))] },
    chase: ctes.add(`${role.alias}_chase`, chaseOf(plan, repeated, facts.repairs)),
  };
}
