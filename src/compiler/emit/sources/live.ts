import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { entityKey } from '../../rules.js';
import { ident } from '../../sql.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  rowsNotAmong,
  sameKeyAs,
  sourceRows,
  withKey,
  type TableSource,
} from './chased.js';
import { inTask, rowsToChase } from '../block/citus.js';
import { fieldOf, fitsInArray, fromArray, takenForMost } from '../block/estimates.js';
import { nested, select, unionAll, type Ctes } from '../layout.js';
import { or } from '../logic.js';
import { columnsToCompare, repeatedKeys } from '../prepared/compared.js';
import { conditionsOf, rawRows } from './prefilter.js';
import { canFail } from '../../ir/fallible.js';

export interface Grouped {
  /** Conditions on the keys that are worth counting. */
  readonly onKeys?: readonly string[];
  /** Conditions that a row which stands alone must meet, beside the table's filter. */
  readonly onSingle: readonly string[];
  /** Whether the repeated keys may be handed on as an array. */
  readonly asArray: boolean;
}

/** Finds the keys with several rows by grouping the whole table. */
export function groupedSource(
  plan: TablePlan,
  ctes: Ctes,
  { onKeys = [], onSingle, asArray }: Grouped,
): TableSource {
  const [{ alias }] = plan.roles;
  const from = [`${rowsToChase(plan, ctes)} AS ${ident(alias)}`];
  const keys = repeatedKeys(plan.table, { alias, from, where: [...plan.keyFilter.map(print), ...onKeys] });
  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const repeated = ctes.add(
    `${alias}_repeated`,
    plan.table.rules?.period ? 'The keys whose rows overlap in time.' : 'The keys that have several rows.',
    select({ ...keys, orderBy: asArray ? keys.columns : [] }),
    inTask(plan.table),
  );
  const isRepeated = isAmong(plan, asArray ? keysIn(repeated, plan) : `${repeated} AS repeated`);
  const rows = asArray ? { from: rowsOf(repeated, plan), where: [] } : { from, where: [isRepeated] };
  const single =
    asArray && plan.filter.some((conjunct) => canFail(conjunct, plan.roles))
      ? rowsNotAmong(plan, from, keysIn(repeated, plan))
      : { from, where: [`NOT ${isRepeated}`, ...filterOfSingle(plan, 'true')] };
  return {
    single: { ...single, where: [...single.where, ...onSingle] },
    // Inlined, the array's cost would drown the difference between a hash join and a nested loop further up.
    chase: ctes.add(
      `${alias}_chase`,
      'The candidates of each repeated key.',
      chaseOf(plan, rows),
      asArray ? 'MATERIALIZED' : undefined,
    ),
  };
}

/** A SELECT of the keys of which some row passes each prefilter, perhaps with repeats. */
export function keysThatPass(plan: TablePlan, first: Prefilter, others: readonly Prefilter[]): string {
  const from = [rawRows(plan.roles[0])];
  const someRowPasses = ({ tests }: Prefilter): string =>
    `EXISTS ${nested(select({ columns: [], from, where: [...sameKeyAs(plan), ...conditionsOf(tests)] }))}`;
  return select({
    columns: ['*'],
    from: [`${nested(select({ columns: keyOf(plan), from, where: conditionsOf(first.tests) }))} AS repeated`],
    where: others.map(someRowPasses),
  });
}

/** Scans for the few keys that pass the prefilters, and then fetches and counts their rows. */
export function prefilteredSource(
  plan: TablePlan,
  ctes: Ctes,
  first: Prefilter,
  others: readonly Prefilter[],
): TableSource {
  const [role] = plan.roles;
  const from = [rawRows(role)];
  const key = keyOf(plan);
  const names = plan.key.map(({ name }) => ident(name));
  const passing = [`${nested(keysThatPass(plan, first, others))} AS passing`];
  const reached = ctes.add(
    `${role.alias}_reached`,
    'The keys of which some row may pass the filter.',
    select({ distinct: true, columns: names, from: passing, orderBy: names }),
  );

  const count = new Names(plan.table.columns.map(({ name }) => name)).fresh('row_count');
  const cells = withKey(plan, columnsToCompare(plan.table, columnsRead(plan))).map((column) =>
    cellOf(plan, column),
  );
  // IS NULL would hold for a composite value whose fields are NULL.
  const keyless = plan.key
    .filter(({ notNull }) => !notNull)
    .map((column) => `${cellOf(plan, column)} IS NOT DISTINCT FROM NULL`);
  const alone = { columns: [...cells, '1'], from };
  const rows = unionAll([
    select({
      columns: [...cells, `count(*) OVER (PARTITION BY ${key.join(', ')}) AS ${count}`],
      from: rowsOf(reached, plan),
    }),
    ...(keyless.length > 0
      ? [select({ ...alone, where: [or(...keyless), ...conditionsOf(first.tests)] })]
      : []),
    // No rows, but the planner cannot tell. Were it to expect just one, it would nest its loops.
    nested(select({ ...alone, where: ['(SELECT false)'], tail: ['LIMIT 10'] })),
  ]);

  const fetched = [
    `${ctes.add(`${role.alias}_rows`, 'All the rows of those keys, and how many each key has.', rows)} AS ${ident(role.alias)}`,
  ];
  const repeated = { from: fetched, where: [`${count} > 1`, ...plan.keyFilter.map(print)] };
  return {
    single: {
      from: fetched,
      where: [`${count} = 1`, ...filterOfSingle(plan, `${count} = 1`)].map(takenForMost),
    },
    chase: ctes.add(`${role.alias}_chase`, 'The candidates of each repeated key.', chaseOf(plan, repeated)),
  };
}

/** The rows of the distinct keys in a CTE. If that is sorted, an index finds them in under half the time. */
const rowsOf = (keys: string, plan: TablePlan): string[] => [
  keysIn(keys, plan),
  `JOIN ${sourceRows(plan)} ON ${sameKeyAs(plan).join(' AND ')}`,
];

/** A CTE of some of the table's keys, as the FROM item `repeated`. They are a small part of a few of its rows. */
function keysIn(relation: string, { table }: TablePlan): string {
  const isLocal = table.kind === 'r' || table.kind === 'p' || table.kind === 'm';
  const asArray = isLocal && fitsInArray(table.bytes / 30);
  return asArray ? fromArray(relation, entityKey(table).map(fieldOf), 'repeated') : `${relation} AS repeated`;
}
