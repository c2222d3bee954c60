import { required } from '../../../errors.js';
import type { Column } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import type { Steady } from '../../plan/steady.js';
import { col, sql, type Sql } from '../../sql/expressions.js';
import { aliased } from '../../sql/from.js';
import { FALSE, hasValue, lacksValue, not, or, when } from '../../sql/logic.js';
import { as, namesOf, select, selectAll, type Ctes } from '../../sql/queries.js';
import type { Rows } from '../table-rows.js';
import { PlannedRows, type TableSource } from './chased.js';
import { expectMostToPass } from '../steering.js';
import { isSteady, splitChase } from './steady.js';

/** Chases every key in one pass. That pays where nearly every key has several rows, as in a dependency. */
export function wholeSource(rows: PlannedRows, ctes: Ctes, steady: Steady | undefined): TableSource {
  const { alias, key, table } = rows;
  const isKeyless = or(...key.map(lacksValue));
  const keyed = rows.where(...key.map(hasValue), ...rows.keyFilter);
  // A row without a dependency's key is joined to none of its rows.
  const single = table.within ? rows.where(FALSE) : rows.where(isKeyless, ...rows.filter(isKeyless));
  if (steady?.twoValued.length === 0 && rows.columns.every(hasExtremes))
    return { single, ...byExtremes(rows, ctes, keyed, steady) };
  const mode = table.within ? 'MATERIALIZED' : undefined;
  const chase = ctes.add(`${alias}_chase`, 'The candidates of each key.', rows.chase(keyed), mode);
  return splitChase({ single, chase }, rows, steady);
}

/** Whether min and max take the type. */
const hasExtremes = ({ type }: Column): boolean =>
  !type.isDomain &&
  /^(int[248]|float[48]|numeric|text|varchar|bpchar|date|time(stamp)?(tz)?|money)$/.test(type.base);

/** A steady key needs only the least and the greatest of each column, which cost far less than its candidates. */
function byExtremes(rows: PlannedRows, ctes: Ctes, keyed: Rows, steady: Steady): Omit<TableSource, 'single'> {
  const { alias, columns, key } = rows;
  const names = new Names(namesOf(rows.table.columns));
  const greatest = new Map(columns.map((column) => [column, names.fresh(column.name, '_max')]));
  const extremes = ctes.add(
    `${alias}_extremes`,
    'The least and the greatest candidates of each key.',
    select({
      ...rows.prepared(keyed),
      columns: [
        ...key,
        ...columns.flatMap((column) => [
          as(sql`min(${rows.cell(column)})`, column.name),
          as(sql`max(${rows.cell(column)})`, required(greatest.get(column))),
        ]),
      ],
      groupBy: key,
    }),
  );
  const first = (column: Column): Sql => rows.cell(column);
  const last = (column: Column): Sql => col(alias, required(greatest.get(column)));
  // Only the difference between one and more matters here.
  const size = (column: Column): Sql => when(sql`${first(column)} < ${last(column)}`, 2, 1);
  const [item, test] = [aliased(extremes, alias), isSteady(steady, { first, last, size })];
  const chase = rows.chase(rows.where(rows.isAmong(selectAll(item, not(test)))));
  return {
    chase: ctes.add(`${alias}_chase`, 'The candidates of the keys that need them.', chase),
    steady: { first, last, size, from: [item], where: [expectMostToPass(test)] },
  };
}
