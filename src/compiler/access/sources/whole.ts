import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { Source } from '../../plan/sources.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql/quote.js';
import { takenForMost } from '../steering.js';
import { select, type Ctes } from '../../sql/layout.js';
import { not, or, when } from '../../sql/logic.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  preparedAmong,
  sourceRows,
  type Ends,
  type Rows,
  type TableSource,
} from './chased.js';
import { isSteady, splitChase } from './steady.js';

/** Chases every key in one pass. That pays where the table is small, or nearly every key has several rows. */
export function wholeSource(
  plan: TablePlan,
  ctes: Ctes,
  { hasSingleRows }: Source & { kind: 'whole' },
  steady: Steady | undefined,
): TableSource {
  const [{ alias }] = plan.roles;
  const from = [sourceRows(plan)];
  const key = keyOf(plan);
  // Not IS NULL, which would hold for a composite value whose fields are NULL.
  const isKeyless = or(...key.map((cell) => `${cell} IS NOT DISTINCT FROM NULL`));
  const rows = {
    from,
    where: [...key.map((cell) => `${cell} IS DISTINCT FROM NULL`), ...plan.keyFilter.map(print)],
  };
  const single = { from, where: hasSingleRows ? [isKeyless, ...filterOfSingle(plan, isKeyless)] : ['false'] };
  if (steady?.paired.length === 0 && columnsRead(plan).every(hasExtremes))
    return { single, ...byExtremes(plan, ctes, rows, steady) };
  const mode = hasSingleRows || plan.table.within ? 'MATERIALIZED' : undefined;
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
  const names = new Names(plan.table.columns.map(({ name }) => name));
  const greatest = new Map(columns.map((column) => [column, ident(names.fresh(column.name, '_max'))]));
  const extremes = ctes.add(
    `${alias}_extremes`,
    'The least and the greatest candidates of each key.',
    select({
      ...preparedAmong(plan, rows),
      columns: [
        ...keyOf(plan),
        ...columns.flatMap((column) => [
          `min(${cellOf(plan, column)}) AS ${ident(column.name)}`,
          `max(${cellOf(plan, column)}) AS ${greatest.get(column)}`,
        ]),
      ],
      groupBy: keyOf(plan),
    }),
  );
  const endsIn = (relation: string): Ends => {
    const first = (column: Column): string => `${relation}.${ident(column.name)}`;
    const last = (column: Column): string => `${relation}.${greatest.get(column)}`;
    // Only the difference between one and more matters here.
    return { first, last, size: (column) => when(`${first(column)} < ${last(column)}`, '2', '1') };
  };
  const others = select({
    columns: ['*'],
    from: [extremes],
    where: [not(isSteady(steady, endsIn(extremes)))],
  });
  const chase = chaseOf(plan, { from: rows.from, where: [isAmong(plan, `(${others}) AS repeated`)] });
  const ends = endsIn(ident(alias));
  return {
    chase: ctes.add(`${alias}_chase`, 'The candidates of the keys that need them.', chase, 'MATERIALIZED'),
    steady: {
      ...ends,
      from: [`${extremes} AS ${ident(alias)}`],
      where: [takenForMost(isSteady(steady, ends))],
    },
  };
}
