import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { KeyIndex } from '../../plan/hints.js';
import { testsOf } from '../../plan/prefilter.js';
import type { Source } from '../../plan/sources.js';
import type { TablePlan } from '../../plan/tables.js';
import { columnsOf, ident, keysEqual, literal } from '../../sql/quote.js';
import { takenForFew, takenForMost } from '../steering.js';
import { explained, nested, select, unionAll, type Ctes } from '../../sql/layout.js';
import { and, not, or, when } from '../../sql/logic.js';
import { cleanedRows } from '../rules/rows.js';
import { cellOf, chaseOf, columnsRead, filterOfSingle, keyOf, withKey, type TableSource } from './chased.js';
import { CHASE, keysIn, noRows, rowsOf } from './live.js';
import { conditionsOf, rawRows, withoutJoins } from './prefilter.js';

/**
 * Scans once, for the rows that pass the first prefilter, and asks the key's index whether each has company. Only
 * those that have can pass the other prefilters by another row.
 */
export function probedSource(
  plan: TablePlan,
  ctes: Ctes,
  { prefilters: [first, ...others], index }: Source & { kind: 'probed' },
): TableSource {
  const { table, roles } = plan;
  const [role] = roles;
  const alias = ident(role.alias);
  const names = new Names(table.columns.map(({ name }) => name));
  const [mayPass, isRepeated] = [names.fresh('may_pass'), names.fresh('is_repeated')];
  const cells = withKey(plan, columnsRead(plan)).map((column) => cellOf(plan, column));
  const remaining = testsOf(others).filter((test) => !first.tests.includes(test));

  const scanned = select({
    columns: [...cells, `${and(...withoutJoins(remaining, roles))} AS ${mayPass}`],
    from: [rawRows(role)],
    where: conditionsOf(first.tests),
    // Without the quotes, the planner cannot see yet that the offset is nothing, and uses no workers.
    tail: [explained('parallel workers can do this much, but not the lookups', "OFFSET '0'")],
  });
  const probed = select({
    columns: [...cells, mayPass, `${hasSecondRow(plan, index)} AS ${isRepeated}`],
    from: [`${nested(scanned)} AS ${alias}`],
    // Always true. The planner overrates a lookup, and the cost of them all would turn on JIT.
    where: [takenForFew(`num_nulls(${mayPass}) >= 0`)],
    tail: ['OFFSET 0'],
  });
  const rows = ctes.add(
    `${role.alias}_rows`,
    'The rows that may pass the filter, and whether their key has other rows.',
    unionAll([
      select({
        columns: [...cells, isRepeated],
        from: [`${nested(probed)} AS ${alias}`],
        where: [or(isRepeated, mayPass)],
      }),
      noRows({ columns: [...cells, 'false'], from: [rawRows(role)] }),
    ]),
  );
  const from = [`${rows} AS ${alias}`];
  const repeated = ctes.add(
    `${role.alias}_repeated`,
    'Those of their keys that have several rows.',
    select({
      distinct: true,
      columns: keyOf(plan),
      from,
      where: [isRepeated, ...plan.keyFilter.map(print)],
      orderBy: keyOf(plan),
    }),
  );
  const someRowPasses = others.map(({ tests }) => and(...withoutJoins(tests, roles)));
  const chase = chaseOf(plan, { from: rowsOf(repeated, plan), where: [] }, someRowPasses);
  return {
    single: { from, where: [takenForMost(and(not(isRepeated), ...filterOfSingle(plan, not(isRepeated))))] },
    chase: ctes.add(`${role.alias}_chase`, CHASE, chase, 'MATERIALIZED'),
    repeated: keysIn(repeated, plan),
  };
}

/** Saved SQL may outlive the index, and each lookup would then scan the table. So it counts all the keys instead. */
function hasSecondRow(plan: TablePlan, index: KeyIndex): string {
  const { table, key, roles } = plan;
  const other = ident(new Names([roles[0].alias]).fresh('other'));
  const from = [`${cleanedRows(table, { columns: [] })} AS ${other}`];
  const lookup = select({
    columns: [],
    from,
    where: keysEqual(key, columnsOf(other, key), keyOf(plan)),
    tail: ['OFFSET 1'],
  });

  const [own, others] = [
    columnsOf(ident(roles[0].alias), index.order).join(', '),
    columnsOf(other, index.order),
  ];
  const repeated = select({
    columns: others,
    from: [`${nested(select({ columns: others, from, orderBy: others }))} AS ${other}`],
    where: [takenForMost(`num_nulls(${others.join(', ')}) = 0`)],
    groupBy: others,
    having: [takenForFew('count(*) > 1')],
    tail: [explained('no limit, but the planner charges a tenth', 'LIMIT (SELECT NULL::bigint)')],
  });
  const isThere = `SELECT FROM pg_catalog.pg_index WHERE indexrelid = to_regclass(${literal(index.name)}) AND indisvalid`;
  return when(
    `EXISTS (${isThere})`,
    `EXISTS ${nested(lookup)}`,
    and(`num_nulls(${own}) = 0`, `(${own}) IN ${nested(repeated)}`),
  );
}
