import { required } from '../../../errors.js';
import { entityKey } from '../../../schema/rules.js';
import type { Period, Table } from '../../../schema/schema.js';
import { col, cols, filtered, ordered, over, sql, star, verbatim, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, lateral } from '../../sql/from.js';
import { and } from '../../sql/logic.js';
import { as, select, unionDistinct, type Query, type Select } from '../../sql/queries.js';
import { asColumn } from './cleaned.js';

const GREATEST: Readonly<Record<string, string>> = {
  int2: '32767',
  int4: '2147483647',
  int8: '9223372036854775807',
};

/** The first instant after a period, or NULL if there is none. */
function endOf({ to, inclusive }: Period, alias: string): Sql {
  const value = col(alias, to.name);
  if (!inclusive) return value;
  const greatest = GREATEST[to.type.base];
  return greatest ? sql`nullif(${value}, ${verbatim(greatest)}) + 1` : sql`${value} + 1`;
}

const earliestFirst = (start: Sql): Sql => ordered(start, false, true);

/**
 * Cuts each row at the ends of the other rows of its key. All the pieces of one stretch then have the same period.
 *
 *   [1, 9) and [4, NULL)  →  [1, 4), [4, 9) and [4, 9), [9, NULL)
 *
 * `rows` is a SELECT of `columns`, and so is the result. `ends` is a name that none of them has.
 */
export function cutIntoPieces(
  table: Table,
  period: Period,
  rows: Query,
  columns: readonly string[],
  ends: string,
): Query {
  const key = cols('whole', entityKey(table));
  const [from, to, end] = [
    col('whole', period.from.name),
    col('whole', period.to.name),
    endOf(period, 'whole'),
  ];
  const inHistory = (value: Sql): Sql =>
    over(filtered(sql`array_agg(coalesce(${value}, NULL))`, sql`num_nulls(${key}) = 0`), {
      partitionBy: key,
    });
  const withEnds = select({
    columns: [star(), as(sql`${inHistory(from)} || ${inHistory(end)}`, ends)],
    from: [aliased(rows, 'whole')],
  });
  const cuts = select({
    columns: ['cut'],
    from: [aliased(sql`unnest(${col('whole', ends)})`, 'cut')],
    where: [sql`cut IS NOT NULL`, sql`(cut > ${from}) IS NOT FALSE`, sql`(cut < ${end}) IS NOT FALSE`],
  });
  const next = over(period.inclusive ? sql`lead(start - 1)` : sql`lead(start)`, {
    orderBy: [earliestFirst(col('start'))],
  });
  const pieces = select({
    columns: ['start', as(sql`coalesce(${next}, ${to})`, 'stop')],
    from: [aliased(unionDistinct([select({ columns: [as(from, 'start')] }), cuts]), 'starts')],
  });

  const start = asColumn(period.from, col('piece', 'start'));
  const stretch = required(table.key?.at(-1));
  const changed = new Map([
    [period.from.name, start],
    [period.to.name, asColumn(period.to, col('piece', 'stop'))],
    [stretch.name, sql`ARRAY[${start}]`],
  ]);
  return select({
    columns: columns.map((name) => as(changed.get(name) ?? col('whole', name), name)),
    from: [aliased(withEnds, 'whole'), crossJoin(lateral(aliased(pieces, 'piece')))],
  });
}

/** The keys of which two rows overlap. In the order of their starts, some row then overlaps the one before it. */
export function overlappingKeys(
  table: Table,
  period: Period,
  rows: Pick<Select, 'from' | 'where'>,
  alias: string,
  flag: string,
): Select {
  const key = cols(alias, entityKey(table));
  const from = col(alias, period.from.name);
  const history = { partitionBy: key, orderBy: [earliestFirst(from)] };
  const endBefore = over(sql`lag(${endOf(period, alias)})`, history);
  const place = over(sql`row_number()`, history);
  const overlaps = and(sql`${place} > 1`, sql`(${from} < ${endBefore}) IS NOT FALSE`);
  const compared = select({ ...rows, columns: [...key, as(overlaps, flag)] });
  return { columns: key, from: [aliased(compared, alias)], where: [col(flag)], groupBy: key };
}
