import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { Source } from '../../plan/sources.js';
import type { TablePlan } from '../../plan/tables.js';
import { columnsOf, ident, literal } from '../../sql.js';
import { takenForFew } from '../block/estimates.js';
import { explained, nested, select, unionAll, type Ctes } from '../layout.js';
import { and } from '../logic.js';
import { columnsToCompare } from '../prepared/compared.js';
import {
  arrayName,
  cellOf,
  chaseOf,
  columnsRead,
  keyOf,
  sameKeyAs,
  sourceRows,
  type Rows,
  type TableSource,
} from './chased.js';
import { CHASE, keysIn, repeatedComment, rowsOfOtherKeys } from './live.js';
import { withoutJoins } from './prefilter.js';

type Sliced = Source & { kind: 'sliced' };

/**
 * Postgres cannot share out a GROUP BY whose HAVING drops nearly all groups: they would all go to the leader. But it
 * runs the branches of a UNION ALL side by side. So each branch counts and chases one slice of the key's index.
 */
export function slicedSource(plan: TablePlan, ctes: Ctes, source: Sliced): TableSource {
  const [{ alias }] = plan.roles;
  const lazily = (stem: string, comment: string, body: string): string =>
    ctes.add(`${alias}_${stem}`, comment, body, 'NOT MATERIALIZED');
  const key = columnsOf(ident(alias), source.order);
  const ordered = select({
    columns: key,
    from: [sourceRows(plan)],
    where: plan.keyFilter.map(print),
    orderBy: key,
  });
  const repeated = lazily(
    'repeated',
    repeatedComment(plan),
    select({
      columns: key,
      from: [
        explained('in order, so that the planner reads the index', `${nested(ordered)} AS ${ident(alias)}`),
      ],
      groupBy: key,
      having: ['count(*) > 1', takenForFew('count(*) > 0')],
    }),
  );
  const having = source.prefilters
    .map(({ tests }) => and(...withoutJoins(tests, plan.roles)))
    .filter((test) => test !== 'true')
    .map((test) => `bool_or(${test})`);
  const passing = select({ ...rowsOf(repeated, plan), columns: keyOf(plan), groupBy: keyOf(plan), having });
  const wanted =
    having.length > 0
      ? lazily('passing', 'Those of which some row passes each condition.', passing)
      : repeated;
  const candidates = lazily('candidates', CHASE, chaseOf(plan, rowsOf(wanted, plan)));
  const chase = ctes.add(
    `${alias}_chase`,
    'The same, in slices that parallel workers can take one each.',
    inSlices(candidates, plan, source),
    'MATERIALIZED',
  );
  const keys = keysIn(chase, plan);
  return { single: rowsOfOtherKeys(plan, keys), chase, repeated: keys };
}

/** The key is taken from `keys`, so that a slice's condition reaches the index. */
function rowsOf(keys: string, plan: TablePlan): Rows {
  const cells = columnsToCompare(plan.table, columnsRead(plan)).map((column) => cellOf(plan, column));
  const rows = select({
    columns: [...columnsOf('repeated', plan.key), ...cells],
    from: [`${keys} AS repeated`, `JOIN ${sourceRows(plan)} ON ${sameKeyAs(plan).join(' AND ')}`],
  });
  return { from: [`${nested(rows)} AS ${ident(plan.roles[0].alias)}`], where: [] };
}

function inSlices(candidates: string, plan: TablePlan, { order: [leading], cuts }: Sliced): string {
  const name = ident(leading.name);
  const columns = [
    ...plan.key.map(({ name }) => ident(name)),
    ...columnsRead(plan).map((each) => arrayName(plan, each)),
  ];
  const slices = (...further: string[]): string[] =>
    [undefined, ...cuts].map((start, index) => {
      const end = cuts[index];
      const where = [
        ...(start === undefined ? [] : [`${name} >= ${literal(start)}`]),
        ...(end === undefined ? [] : [`${name} < ${literal(end)}`]),
      ];
      return select({ columns: [...columns, ...further], from: [candidates], where });
    });
  if (cuts.length > 1) return unionAll(slices());

  // Two slices are for a single worker. The planner forgets that the leader takes one, and sees nothing to gain.
  const fewRows = [0, 1].map((nulls) => takenForFew(`num_nulls(${cellOf(plan, leading)}) = ${nulls}`));
  const bait = select({
    columns: [...keyOf(plan), ...columnsRead(plan).map(() => 'NULL'), and('now() IS NULL', ...fewRows)],
    from: [sourceRows(plan)],
  });
  const isReal = ident(new Names(plan.table.columns.map((column) => column.name)).fresh('is_real'));
  const branches = [
    ...slices(`true AS ${isReal}`),
    explained('no rows, but a scan that a worker could speed up', bait),
  ];
  return select({
    columns,
    from: [`${nested(unionAll(branches))} AS slices`],
    where: [isReal],
  });
}
