import { nested, select } from '../sql/layout.js';
import { or, when } from '../sql/logic.js';
import type { ValueType } from '../ir/types.js';
import { literal } from '../sql/quote.js';
import { distance } from './gauges.js';
import { object, texts } from './json.js';

/** Where things stand among the columns of a `possible` answer, from 0. `certain` is the last. */
export interface AnswerShape {
  readonly count: number;
  /** The glb of each range. Its lub is the next column. */
  readonly ranges: readonly { readonly at: number; readonly type: ValueType }[];
  /** The value that an exact column must have, by its place. */
  readonly wanted: ReadonlyMap<number, string | null>;
}

const column = (at: number): string => `column_${at + 1}`;

/**
 * One JSON cell on a `possible` answer: its `rows`, those that are `doubtful` or `unbounded`, and by how much
 * each range's total width is below that in `before`. Without `before`, `widths` are the widths themselves.
 */
export function emitWidths(answer: string, shape: AnswerShape, before?: readonly string[]): string {
  const { count, ranges, wanted } = shape;
  const names = Array.from({ length: count }, (_, at) => column(at));
  const lacksBounds = or(...ranges.map(({ at }) => `num_nulls(${column(at)}) = 1`));
  const totals = select({
    columns: [
      'count(*) AS rows',
      `count(*) FILTER (WHERE NOT ${column(count - 1)}) AS doubtful`,
      `count(*) FILTER (WHERE ${ranges.length > 0 ? `(${lacksBounds}) AND NOT ${column(count - 2)}` : 'false'}) AS unbounded`,
      ...ranges.map(
        ({ at, type }, index) =>
          `${rounded(`coalesce(sum(${distance(type, column(at), column(at + 1))}), 0)`)} AS width_${index}`,
      ),
    ],
    from: [`${nested(answer)} AS answer (${names.join(', ')})`],
    where: [...wanted].map(
      ([at, value]) => `${column(at)} ${value === null ? 'IS NULL' : `= ${literal(value)}`}`,
    ),
  });
  const changes = ranges.map((_, index) => change(`width_${index}`, before?.[index]));
  const greatest = `coalesce(greatest(${['NULL', ...changes.map(({ share }) => share)].join(', ')})::numeric, 0)`;
  const findings = object({
    ...{ rows: 'rows', doubtful: 'doubtful', unbounded: 'unbounded' },
    widths: texts(changes.map(({ width }) => width)),
    share: `round(100 * ${greatest}, 1)::text`,
    gain: greatest,
  });
  return select({ columns: [findings], from: [`${nested(totals)} AS totals`] });
}

/** A quotient has more digits than mean anything. */
const rounded = (figure: string): string =>
  when(`scale(${figure}) > 8`, `trim_scale(round(${figure}, 8))`, figure);

/** An infinite width that stays has lost nothing, and one that becomes finite has lost all. */
function change(after: string, width: string | undefined): { width: string; share: string } {
  if (width === undefined) return { width: after, share: 'NULL' };
  const before = `${literal(width)}::numeric`;
  return {
    width: when(`${after} = ${before}`, '0', `${before} - ${after}`),
    share: `CASE WHEN ${after} = ${before} THEN ${when(`${before} > 0`, '0')} WHEN ${before} >= 'Infinity' THEN 1
      WHEN ${before} = 0 OR ${after} >= 'Infinity' THEN -1 ELSE 1 - ${after} / ${before} END`,
  };
}
