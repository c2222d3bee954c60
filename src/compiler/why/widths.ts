import type { ValueType } from '../ir/types.js';
import { col, filtered, NULL, quoted, sql, type Sql } from '../sql/expressions.js';
import { aliased } from '../sql/from.js';
import { and, cases, not, or, when } from '../sql/logic.js';
import { printQuery } from '../sql/print.js';
import { as, select, written } from '../sql/queries.js';
import { distance, roundedFigure } from './gauges.js';
import { asTexts, jsonObject } from './json.js';
import { hasWanted } from './ranges.js';

/** Where things stand among the columns of a `possible` answer, from 0. `certain` is the last. */
export interface AnswerShape {
  readonly count: number;
  /** The glb of each range. Its lub is the next column. */
  readonly ranges: readonly { readonly at: number; readonly type: ValueType }[];
  /** The value that an exact column must have, by its place. */
  readonly wanted: ReadonlyMap<number, string | null>;
}

const column = (at: number): Sql => col(`column_${at + 1}`);

/**
 * One JSON cell on a `possible` answer: its `rows`, those that are `doubtful` or `unbounded`, and by how much
 * each range's total width is below that in `before`. Without `before`, `widths` are the widths themselves.
 */
export function emitWidths(answer: string, shape: AnswerShape, before?: readonly string[]): string {
  const { count, ranges, wanted } = shape;
  const names = Array.from({ length: count }, (_, at) => column(at));
  const lacksBounds = or(...ranges.map(({ at }) => sql`num_nulls(${column(at)}) = 1`));
  const rowsWhere = (condition: Sql): Sql => filtered(sql`count(*)`, condition);
  const totals = select({
    columns: [
      as(sql`count(*)`, 'rows'),
      as(rowsWhere(not(column(count - 1))), 'doubtful'),
      as(rowsWhere(and(lacksBounds, not(column(count - 2)))), 'unbounded'),
      ...ranges.map(({ at, type }, index) =>
        as(rounded(sql`coalesce(sum(${distance(type, column(at), column(at + 1))}), 0)`), `width_${index}`),
      ),
    ],
    from: [aliased(written(answer), 'answer', names)],
    where: [...wanted].map(([at, value]) => hasWanted(column(at), value)),
  });
  const changes = ranges.map((_, index) => change(col(`width_${index}`), before?.[index]));
  const greatest = sql`coalesce(greatest(${[NULL, ...changes.map(({ share }) => share)]})::numeric, 0)`;
  const findings = jsonObject({
    ...{ rows: col('rows'), doubtful: col('doubtful'), unbounded: col('unbounded') },
    widths: asTexts(changes.map(({ width }) => width)),
    share: sql`round(100 * ${greatest}, 1)::text`,
    gain: greatest,
  });
  return printQuery(select({ columns: [findings], from: [aliased(totals, 'totals')] }));
}

const rounded = (figure: Sql): Sql => when(sql`scale(${figure}) > 8`, roundedFigure(figure), figure);

/** An infinite width that stays has lost nothing, and one that becomes finite has lost all. */
function change(after: Sql, width: string | undefined): { width: Sql; share: Sql } {
  if (width === undefined) return { width: after, share: NULL };
  const before = sql`${quoted(width)}::numeric`;
  const stays = sql`${after} = ${before}`;
  return {
    width: when(stays, 0, sql`${before} - ${after}`),
    share: cases(
      [
        [stays, when(sql`${before} > 0`, 0)],
        [sql`${before} >= 'Infinity'`, 1],
        [or(sql`${before} = 0`, sql`${after} >= 'Infinity'`), -1],
      ],
      sql`1 - ${after} / ${before}`,
    ),
  };
}
