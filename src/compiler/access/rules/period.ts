import { entityKey, type Period } from '../../rules.js';
import type { Column, Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { nested, select, type Select } from '../../sql/layout.js';
import { asColumn } from './cleaned.js';

const GREATEST: Readonly<Record<string, string>> = {
  int2: '32767',
  int4: '2147483647',
  int8: '9223372036854775807',
};

/** The first instant after a period, or NULL if there is none. */
function endOf({ to, inclusive }: Period, alias: string): string {
  const value = `${alias}.${ident(to.name)}`;
  if (!inclusive) return value;
  const greatest = GREATEST[to.type.base];
  return `${greatest ? `nullif(${value}, ${greatest})` : value} + 1`;
}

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
  rows: string,
  columns: readonly string[],
  ends: string,
): string {
  const key = columnsOf('whole', entityKey(table)).join(', ');
  const [from, to, end] = [
    `whole.${ident(period.from.name)}`,
    `whole.${ident(period.to.name)}`,
    endOf(period, 'whole'),
  ];
  const inHistory = (value: string): string =>
    `array_agg(${value}) FILTER (WHERE num_nulls(${key}) = 0) OVER history`;
  const withEnds = select({
    columns: [
      '*',
      `${inHistory(`coalesce(${from}, NULL)`)} || ${inHistory(`coalesce(${end}, NULL)`)} AS ${ends}`,
    ],
    from: [`${nested(rows)} AS whole`],
    tail: [`WINDOW history AS (PARTITION BY ${key})`],
  });
  const cuts = select({
    columns: ['cut'],
    from: [`unnest(whole.${ends}) AS cut`],
    where: ['cut IS NOT NULL', `(cut > ${from}) IS NOT FALSE`, `(cut < ${end}) IS NOT FALSE`],
  });
  const next = `lead(${period.inclusive ? 'start - 1' : 'start'}) OVER (ORDER BY start NULLS FIRST)`;
  const pieces = select({
    columns: ['start', `coalesce(${next}, ${to}) AS stop`],
    from: [`${nested(`SELECT ${from} AS start\nUNION\n${cuts}`)} AS starts`],
  });

  const start = asColumn(period.from, 'piece.start');
  const stretch = table.key?.at(-1) as Column;
  const changed = new Map([
    [ident(period.from.name), start],
    [ident(period.to.name), asColumn(period.to, 'piece.stop')],
    [ident(stretch.name), `ARRAY[${start}]`],
  ]);
  return select({
    columns: columns.map((name) => (changed.has(name) ? `${changed.get(name)} AS ${name}` : `whole.${name}`)),
    from: [`${nested(withEnds)} AS whole`, `CROSS JOIN LATERAL ${nested(pieces)} AS piece`],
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
  const key = columnsOf(alias, entityKey(table));
  const from = `${alias}.${ident(period.from.name)}`;
  const overlaps = `row_number() OVER history > 1 AND (${from} < lag(${endOf(period, alias)}) OVER history) IS NOT FALSE`;
  const compared = select({
    ...rows,
    columns: [...key, `${overlaps} AS ${flag}`],
    tail: [`WINDOW history AS (PARTITION BY ${key.join(', ')} ORDER BY ${from} NULLS FIRST)`],
  });
  return { columns: key, from: [`${nested(compared)} AS ${alias}`], where: [flag], groupBy: key };
}
