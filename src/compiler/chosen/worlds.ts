import { chosenOfRepeated } from '../access/chosen/in-block.js';
import { PlannedRows, withKey } from '../access/sources/chased.js';
import { conditionsOf } from '../access/sources/prefilter.js';
import type { Options } from '../emit/star/options.js';
import { testsOnRows, type FactsPlan } from '../plan/tables.js';
import { cols, sql, type Sql } from '../sql/expressions.js';
import { FALSE } from '../sql/logic.js';
import { as, select, unionAll, type Ctes } from '../sql/queries.js';

/** A relation, like the options, of the chosen rows of the keys that do not stand alone. */
export function chosenRowsOf(
  { plan, fields, repeated }: Options,
  facts: FactsPlan,
  ctes: Ctes,
  option = sql`NULL::integer`,
  share = 1,
): Sql {
  const [{ alias }] = plan.roles;
  const columns = [
    ...cols(alias, withKey(plan, plan.carried)),
    as(option, fields.option),
    as(sql`${share}::float8`, fields.share),
    ...(fields.forks ? [as(FALSE, fields.forks)] : []),
  ];
  const branches = chosenOfRepeated(new PlannedRows(plan), repeated, conditionsOf(testsOnRows(plan, facts)));
  const comment = 'The chosen row of each repeated key, if it passes the filter.';
  return ctes.add(`${alias}_chosen`, comment, unionAll(branches.map((rows) => select({ ...rows, columns }))));
}
