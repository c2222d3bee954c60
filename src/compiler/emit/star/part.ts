import type { Repairs } from '../../../config/types.js';
import { required } from '../../../errors.js';
import type { Column } from '../../../schema/schema.js';
import { boxOf } from '../../access/candidates.js';
import { arrayName } from '../../access/sources/chased.js';
import { expectFewToPass } from '../../access/steering.js';
import { guardsFirst } from '../../ir/fallible.js';
import { integerOrRefusal } from '../../notices.js';
import { allOf } from '../../parse/build.js';
import type { Part } from '../../plan/parts.js';
import type { TablePlan } from '../../plan/tables.js';
import { cast, col, cols, filtered, ONE, product, sql, star, ZERO, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased, crossJoin, lateral, type FromItem } from '../../sql/from.js';
import { FALSE, holds, or, TRUE, when } from '../../sql/logic.js';
import { as, select, type Named, type Query } from '../../sql/queries.js';

/** A part's choices for one row of `chase`: those that pass its filter and that the query can tell apart. */
export interface Choices {
  /** A join clause that computes them, unless the chase has them as they are. */
  readonly join: FromItem | undefined;
  /** Arrays that run in step. */
  readonly array: (column: Column) => Sql;
  readonly size: Sql;
  /** Whether no choice fails the filter. */
  readonly allPass: Sql;
  /** Whether they differ in a foreign key. */
  readonly foreignKeyVaries: Sql;
}

/** `gate` says that the key has passed the filters of the earlier parts, which may guard a condition of this one. */
export function choicesIn(part: Part, name: string, gate: Sql, plan: TablePlan): Choices {
  const { repairs } = plan.table;
  const { columns, filter, distinctColumns, distinctValues, links } = part;
  const chased = (column: Column): Sql => col('chase', arrayName(plan, column));
  const areToldApart = distinctColumns.length + distinctValues.length > 0;
  const [only, other] = columns;
  if (only && !other && filter.length + distinctValues.length === 0 && repairs === 'cells') {
    if (areToldApart && part.needsOnlyEnds && plan.parts.some(({ crossed }) => crossed))
      return extremeChoices(chased(only), name);
    const size = areToldApart ? sql`cardinality(${chased(only)})` : ONE;
    const foreignKeyVaries = links.length > 0 ? sql`${size} > 1` : FALSE;
    return { join: undefined, array: chased, size, allPass: TRUE, foreignKeyVaries };
  }

  const field = (column: Column): string => `value_${columns.indexOf(column) + 1}`;
  const candidate = (column: Column): Sql => col('candidates', field(column));
  const passes = filter.length > 0 ? holds(toSql(allOf(guardsFirst(filter, plan.roles)))) : TRUE;
  const key = plan.key.filter((column) => !columns.includes(column));
  const cells = columns.map((column) => as(boxOf(column, plan).unpack(candidate(column)), column.name));
  const row = select({ columns: [...cols('chase', key), ...cells] });
  const signature = [
    ...(filter.length > 0 ? [passes] : []),
    ...distinctColumns.map(candidate),
    ...distinctValues.map((value) => when(passes, toSql(value))),
  ];
  const merges = areToldApart && (distinctColumns.length < columns.length || repairs === 'rows');
  const judged = select({
    distinct: merges ? signature : undefined,
    orderBy: merges ? distinctColumns.flatMap((column) => boxOf(column, plan).order(candidate(column))) : [],
    columns: [star('candidates'), as(passes, 'passes')],
    from: [
      aliased(combinations(columns, chased, field, gate, repairs), 'candidates'),
      ...plan.roles.map(({ alias }) => crossJoin(lateral(aliased(row, alias)))),
    ],
  });

  const passing = (aggregate: Sql): Sql => filtered(aggregate, filter.length > 0 ? col('passes') : TRUE);
  const valueOf = (column: Column): Sql => col(field(column));
  const count = passing(sql`count(*)`);
  // A column that is compared by its bytes, such as json, needs an order of its own.
  const orderOf = (column: Column): Sql[] => boxOf(column, plan).order(valueOf(column));
  const plain = links.filter((column) => orderOf(column).length === 0).map(valueOf);
  const linksVary = [
    ...(plain.length > 0 ? [sql`count(DISTINCT ROW(${plain}))`] : []),
    ...links.flatMap((link) =>
      orderOf(link).map((order) => sql`count(DISTINCT ${valueOf(link)} ORDER BY ${order})`),
    ),
  ].map((values) => sql`${passing(values)} > 1`);
  const summary = select({
    columns: [
      ...columns
        .filter((column) => plan.carried.includes(column))
        .map((column) => as(passing(sql`array_agg(${valueOf(column)})`), field(column))),
      as(cast(areToldApart ? count : sql`least(${count}, 1)`, 'integer'), 'size'),
      ...(filter.length > 0 ? [as(sql`bool_and(passes)`, 'whole')] : []),
      ...(links.length > 0 ? [as(or(...linksVary), 'forks')] : []),
    ],
    from: [aliased(judged, 'judged')],
  });
  return {
    join: crossJoin(lateral(aliased(summary, name))),
    array: (column) => col(name, field(column)),
    size: col(name, 'size'),
    allPass: filter.length > 0 ? col(name, 'whole') : TRUE,
    foreignKeyVaries: links.length > 0 ? col(name, 'forks') : FALSE,
  };
}

/** Keeps a measure's least and greatest candidate. The others would only multiply with those of the grouping columns. */
function extremeChoices(candidates: Sql, name: string): Choices {
  const ends = select({
    columns: [sql`ARRAY[min(value), max(value)]`],
    from: [aliased(sql`unnest(${candidates})`, 'candidates', ['value'])],
  });
  const kept = select({
    columns: [as(when(sql`cardinality(${candidates}) > 2`, ends, candidates), 'ends')],
    offset: ZERO,
  });
  return {
    join: crossJoin(lateral(aliased(kept, name))),
    array: () => col(name, 'ends'),
    size: sql`cardinality(${col(name, 'ends')})`,
    allPass: TRUE,
    foreignKeyVaries: FALSE,
  };
}

const MOST_CHOICES = 10_000_000;

/** A product of numbers of candidates. One that is too large to list is refused, before it fills the memory. */
export function withinLimit(factors: readonly Sql[]): Sql {
  const construct = `a key whose candidates combine in more than ${MOST_CHOICES.toLocaleString('en')} ways`;
  // As integers, they could overflow.
  const isTooLarge = sql`${product(sql`1::float8`, ...factors)} > ${MOST_CHOICES}`;
  return integerOrRefusal(product(...factors), isTooLarge, construct);
}

/** Calls of unnest in one select list run in step. Nested, they multiply, in an order that no plan can change. */
function combinations(
  columns: readonly Column[],
  chased: (column: Column) => Sql,
  field: (column: Column) => string,
  gate: Sql,
  repairs: Repairs,
): Query {
  const unnested = (column: Column): Named => as(sql`unnest(${chased(column)})`, field(column));
  const innermost = repairs === 'rows' ? columns.length : 1;
  const sizes = columns.map((column) => sql`cardinality(${chased(column)})`);
  const first = select({
    columns: columns.slice(0, innermost).map(unnested),
    where: [innermost < columns.length ? when(gate, sql`${withinLimit(sizes)} > 0`) : gate],
  });
  return columns.slice(innermost).reduce(
    (inner, column, depth) =>
      select({
        columns: [star(), unnested(column)],
        from: [aliased(inner, 'partial')],
        // Always true. Without it, the planner expects ten times more rows with each column.
        where:
          depth > 0 ? [expectFewToPass(sql`num_nulls(${col(field(required(columns[depth])))}) >= 0`)] : [],
      }),
    first,
  );
}
