import type { Repairs } from '../../../config/types.js';
import { required } from '../../faults.js';
import { guardsFirst } from '../../ir/fallible.js';
import { integerOrRefusal } from '../../notices.js';
import { allOf } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import type { Part } from '../../plan/parts.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql/quote.js';
import { boxOf } from '../../access/candidates.js';
import { takenForFew } from '../../access/steering.js';
import { as, nested, select } from '../../sql/layout.js';
import { holds, when } from '../../sql/logic.js';
import { arrayName } from '../../access/sources/chased.js';

/** A part's choices for one row of `chase`: those that pass its filter and that the query can tell apart. */
export interface Choices {
  /** A join clause that computes them, unless the chase has them as they are. */
  readonly join: string | undefined;
  /** Arrays that run in step. */
  readonly array: (column: Column) => string;
  readonly size: string;
  /** Whether no choice fails the filter. */
  readonly whole: string;
  /** Whether they differ in a foreign key. */
  readonly forks: string;
}

/** `gate` says that the key is still alive: like a row, it must not reach a condition that an earlier one guards. */
export function choicesIn(part: Part, name: string, gate: string, plan: TablePlan): Choices {
  const { repairs } = plan.table;
  const { columns, filter, distinctColumns, distinctValues, links } = part;
  const chased = (column: Column): string => `chase.${arrayName(plan, column)}`;
  const isSeen = distinctColumns.length + distinctValues.length > 0;
  const [only, other] = columns;
  if (only && !other && filter.length + distinctValues.length === 0 && repairs === 'cells') {
    if (isSeen && part.needsOnlyEnds && plan.parts.some(({ crossed }) => crossed))
      return endsOf(chased(only), name);
    const size = isSeen ? `cardinality(${chased(only)})` : '1';
    return {
      join: undefined,
      array: chased,
      size,
      whole: 'true',
      forks: links.length > 0 ? `${size} > 1` : 'false',
    };
  }

  const field = (column: Column): string => `value_${columns.indexOf(column) + 1}`;
  const passes = filter.length > 0 ? holds(print(allOf(guardsFirst(filter, plan.roles)))) : 'true';
  const row = [
    ...plan.key.filter((column) => !columns.includes(column)).map(({ name }) => `chase.${ident(name)}`),
    ...columns.map((column) =>
      as({ name: ident(column.name), sql: boxOf(column, plan).unpack(`candidates.${field(column)}`) }),
    ),
  ];
  const signature = [
    ...(filter.length > 0 ? [passes] : []),
    ...distinctColumns.map((column) => `candidates.${field(column)}`),
    ...distinctValues.map((value) => when(passes, print(value))),
  ];
  const merges = isSeen && (distinctColumns.length < columns.length || repairs === 'rows');
  const judged = select({
    distinct: merges ? signature : undefined,
    orderBy: merges
      ? distinctColumns.flatMap((column) => boxOf(column, plan).order(`candidates.${field(column)}`))
      : [],
    columns: ['candidates.*', `${passes} AS passes`],
    from: [
      `${nested(combinations(columns, chased, field, gate, repairs))} AS candidates`,
      ...plan.roles.map(({ alias }) => `CROSS JOIN LATERAL (SELECT ${row.join(', ')}) AS ${ident(alias)}`),
    ],
  });

  const passing = filter.length > 0 ? ' FILTER (WHERE passes)' : '';
  const count = `count(*)${passing}`;
  // A column that is compared by its bytes, such as json, needs an order of its own.
  const orderOf = (column: Column): string[] => boxOf(column, plan).order(field(column));
  const plain = links.filter((column) => orderOf(column).length === 0).map(field);
  const forks = [
    ...(plain.length > 0 ? [`ROW(${plain.join(', ')})`] : []),
    ...links.flatMap((column) => orderOf(column).map((order) => `${field(column)} ORDER BY ${order}`)),
  ].map((values) => `count(DISTINCT ${values})${passing} > 1`);
  const summary = select({
    columns: [
      ...columns
        .filter((column) => plan.carried.includes(column))
        .map((c) => `array_agg(${field(c)})${passing} AS ${field(c)}`),
      `CAST(${isSeen ? count : `least(${count}, 1)`} AS integer) AS size`,
      ...(filter.length > 0 ? ['bool_and(passes) AS whole'] : []),
      ...(links.length > 0 ? [`${forks.join(' OR ')} AS forks`] : []),
    ],
    from: [`${nested(judged)} AS judged`],
  });
  return {
    join: `CROSS JOIN LATERAL ${nested(summary)} AS ${name}`,
    array: (column) => `${name}.${field(column)}`,
    size: `${name}.size`,
    whole: filter.length > 0 ? `${name}.whole` : 'true',
    forks: links.length > 0 ? `${name}.forks` : 'false',
  };
}

/** A measure's other candidates would only multiply with those of the grouping columns. */
function endsOf(candidates: string, name: string): Choices {
  const ends = `(SELECT ARRAY[min(value), max(value)] FROM unnest(${candidates}) AS candidates (value))`;
  const kept = select({
    columns: [`${when(`cardinality(${candidates}) > 2`, ends, candidates)} AS ends`],
    tail: ['OFFSET 0'],
  });
  return {
    join: `CROSS JOIN LATERAL ${nested(kept)} AS ${name}`,
    array: () => `${name}.ends`,
    size: `cardinality(${name}.ends)`,
    whole: 'true',
    forks: 'false',
  };
}

const MOST_CHOICES = 10_000_000;

/** A product of numbers of candidates. One that is too large to list is refused, before it fills the memory. */
export function withinLimit(product: string): string {
  const construct = `a key whose candidates combine in more than ${MOST_CHOICES.toLocaleString('en')} ways`;
  return integerOrRefusal(product, `1::float8 * ${product} > ${MOST_CHOICES}`, construct);
}

/** Calls of unnest in one select list run in step. Nested, they multiply, in an order that no plan can change. */
function combinations(
  columns: readonly Column[],
  chased: (column: Column) => string,
  field: (column: Column) => string,
  gate: string,
  repairs: Repairs,
): string {
  const unnested = (column: Column): string => `unnest(${chased(column)}) AS ${field(column)}`;
  const innermost = repairs === 'rows' ? columns.length : 1;
  const product = columns.map((column) => `cardinality(${chased(column)})`).join(' * ');
  const first = select({
    columns: columns.slice(0, innermost).map(unnested),
    where: [innermost < columns.length ? when(gate, `${withinLimit(product)} > 0`) : gate],
  });
  return columns.slice(innermost).reduce(
    (inner, column, depth) =>
      select({
        columns: ['*', unnested(column)],
        from: [`${nested(inner)} AS partial`],
        // Always true. Without it, the planner expects ten times more rows with each column.
        where: depth > 0 ? [takenForFew(`num_nulls(${field(required(columns[depth]))}) >= 0`)] : [],
      }),
    first,
  );
}
