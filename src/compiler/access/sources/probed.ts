import { Names } from '../../../sql-text/identifiers.js';
import type { KeyIndex } from '../../plan/hints.js';
import { testsOf } from '../../plan/prefilter.js';
import type { Source } from '../../plan/sources.js';
import type { TablePlan } from '../../plan/tables.js';
import {
  col,
  cols,
  explained,
  keysMatch,
  ONE,
  quoted,
  sql,
  tableRef,
  ZERO,
  type Sql,
} from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { and, FALSE, not, or, when } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { as, exists, namesOf, select, unionAll, type Ctes } from '../../sql/queries.js';
import { cleanedRows } from '../rules/rows.js';
import { takenForFew, takenForMost } from '../steering.js';
import { chaseOf, columnsRead, filterOfSingle, keyOf, withKey, type TableSource } from './chased.js';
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
  const { alias } = role;
  const names = new Names(namesOf(table.columns));
  const remaining = testsOf(others).filter((test) => !first.tests.includes(test));
  const passing = as(and(...withoutJoins(remaining, roles)), names.fresh('may_pass'));
  const probe = as(hasSecondRow(plan, index), names.fresh('is_repeated'));
  const [mayPass, isRepeated] = [col(passing.name), col(probe.name)];
  const cells = cols(alias, withKey(plan, columnsRead(plan)));

  const scanned = select({
    columns: [...cells, passing],
    from: [rawRows(role)],
    where: conditionsOf(first.tests),
    // Without the quotes, the planner cannot see yet that the offset is nothing, and uses no workers.
    offset: explained('parallel workers can do this much, but not the lookups', quoted('0')),
  });
  const probed = select({
    columns: [...cells, mayPass, probe],
    from: [aliased(scanned, alias)],
    // Always true. The planner overrates a lookup, and the cost of them all would turn on JIT.
    where: [takenForFew(sql`num_nulls(${mayPass}) >= 0`)],
    offset: ZERO,
  });
  const rows = ctes.add(
    `${alias}_rows`,
    'The rows that may pass the filter, and whether their key has other rows.',
    unionAll([
      select({
        columns: [...cells, isRepeated],
        from: [aliased(probed, alias)],
        where: [or(isRepeated, mayPass)],
      }),
      noRows({ columns: [...cells, FALSE], from: [rawRows(role)] }),
    ]),
  );
  const from = [aliased(rows, alias)];
  const repeated = ctes.add(
    `${alias}_repeated`,
    'Those of their keys that have several rows.',
    select({
      distinct: true,
      columns: keyOf(plan),
      from,
      where: [isRepeated, ...plan.keyFilter.map(toSql)],
      orderBy: keyOf(plan),
    }),
  );
  const someRowPasses = others.map(({ tests }) => and(...withoutJoins(tests, roles)));
  const chase = chaseOf(plan, { from: rowsOf(repeated, plan), where: [] }, someRowPasses);
  return {
    single: { from, where: [takenForMost(and(not(isRepeated), ...filterOfSingle(plan, not(isRepeated))))] },
    chase: ctes.add(`${alias}_chase`, CHASE, chase, 'MATERIALIZED'),
    repeated: keysIn(repeated, plan),
  };
}

/** Saved SQL may outlive the index, and each lookup would then scan the table. So it counts all the keys instead. */
function hasSecondRow(plan: TablePlan, index: KeyIndex): Sql {
  const { table, key, roles } = plan;
  const other = new Names([roles[0].alias]).fresh('other');
  const from = [aliased(cleanedRows(table, { columns: [] }), other)];
  const lookup = select({
    columns: [],
    from,
    where: keysMatch(key, cols(other, key), keyOf(plan)),
    offset: ONE,
  });

  const [own, others] = [cols(roles[0].alias, index.order), cols(other, index.order)];
  const repeated = select({
    columns: others,
    from: [aliased(select({ columns: others, from, orderBy: others }), other)],
    where: [takenForMost(sql`num_nulls(${others}) = 0`)],
    groupBy: others,
    having: [takenForFew(sql`count(*) > 1`)],
    limit: explained('no limit, but the planner charges a tenth', select({ columns: [sql`NULL::bigint`] })),
  });
  const isThere = exists(
    tableRef({ schema: 'pg_catalog', name: 'pg_index', temporary: false }),
    sql`indexrelid = to_regclass(${quoted(index.name)})`,
    col('indisvalid'),
  );
  return when(isThere, sql`EXISTS ${lookup}`, and(sql`num_nulls(${own}) = 0`, sql`(${own}) IN ${repeated}`));
}
