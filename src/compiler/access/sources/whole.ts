import { required } from '../../../errors.js';
import type { Column } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import { col, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { FALSE, hasValue, lacksValue, not, or, when } from '../../sql/logic.js';
import { as, namesOf, select, selectAll, type Ctes } from '../../sql/queries.js';
import {
  asRepeated,
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  preparedAmong,
  sourceRows,
  type CandidateEnds,
  type Rows,
  type TableSource,
} from './chased.js';
import { isSteady, splitChase } from './steady.js';

/** Chases every key in one pass. That pays where nearly every key has several rows, as in a dependency. */
export function wholeSource(plan: TablePlan, ctes: Ctes, steady: Steady | undefined): TableSource {
  const [{ alias }] = plan.roles;
  const from = [sourceRows(plan)];
  const key = keyOf(plan);
  const isKeyless = or(...key.map(lacksValue));
  const rows = { from, where: [...key.map(hasValue), ...plan.keyFilter.map(toSql)] };
  // A row without a dependency's key is joined to none of its rows.
  const single = {
    from,
    where: plan.table.within ? [FALSE] : [isKeyless, ...filterOfSingle(plan, isKeyless)],
  };
  if (steady?.twoValued.length === 0 && columnsRead(plan).every(hasExtremes))
    return { single, ...byExtremes(plan, ctes, rows, steady) };
  const mode = plan.table.within ? 'MATERIALIZED' : undefined;
  const chase = ctes.add(`${alias}_chase`, 'The candidates of each key.', chaseOf(plan, rows), mode);
  return splitChase({ single, chase }, plan, steady);
}

/** Whether min and max take the type. */
const hasExtremes = ({ type }: Column): boolean =>
  !type.isDomain &&
  /^(int[248]|float[48]|numeric|text|varchar|bpchar|date|time(stamp)?(tz)?|money)$/.test(type.base);

/** A steady key needs only the least and the greatest of each column, which cost far less than its candidates. */
function byExtremes(plan: TablePlan, ctes: Ctes, rows: Rows, steady: Steady): Omit<TableSource, 'single'> {
  const [{ alias }] = plan.roles;
  const columns = columnsRead(plan);
  const names = new Names(namesOf(plan.table.columns));
  const greatest = new Map(columns.map((column) => [column, names.fresh(column.name, '_max')]));
  const ownName = new Names().fresh(`${alias}_extremes`);
  const extremes = ctes.add(
    ownName,
    'The least and the greatest candidates of each key.',
    select({
      ...preparedAmong(plan, rows),
      columns: [
        ...keyOf(plan),
        ...columns.flatMap((column) => [
          as(sql`min(${cellOf(plan, column)})`, column.name),
          as(sql`max(${cellOf(plan, column)})`, required(greatest.get(column))),
        ]),
      ],
      groupBy: keyOf(plan),
    }),
  );
  const endsIn = (item: string): CandidateEnds => {
    const first = (column: Column): Sql => col(item, column.name);
    const last = (column: Column): Sql => col(item, required(greatest.get(column)));
    // Only the difference between one and more matters here.
    return { first, last, size: (column) => when(sql`${first(column)} < ${last(column)}`, 2, 1) };
  };
  const others = selectAll(aliased(extremes, ownName), not(isSteady(steady, endsIn(ownName))));
  const chase = chaseOf(plan, { from: rows.from, where: [isAmong(plan, asRepeated(others))] });
  const ends = endsIn(alias);
  return {
    chase: ctes.add(`${alias}_chase`, 'The candidates of the keys that need them.', chase),
    steady: { ...ends, from: [aliased(extremes, alias)], where: [isSteady(steady, ends)] },
  };
}
