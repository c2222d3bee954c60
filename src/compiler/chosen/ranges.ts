import type { SelectStmt } from '@pgsql/types';
import { parseSync } from 'libpg-query';
import { required } from '../../errors.js';
import type { ShownBounds } from '../../options.js';
import { CHOSEN_ALIAS } from '../../sql-text/marker.js';
import { Text } from '../../sql-text/splice.js';
import { AddedNames } from '../emit/output.js';
import { intoClause } from '../parse/envelope.js';
import { findNode, selectIn, selectsIn } from '../parse/tree.js';
import { call, cast, col, explained, operand, over, sql, star, type Sql } from '../sql/expressions.js';
import { aliased, fullJoin } from '../sql/from.js';
import { and, hasValue, or, when } from '../sql/logic.js';
import { printQuery } from '../sql/print.js';
import { as, namesOf, select, written, type Named, type Query } from '../sql/queries.js';
import { isIdentity } from './identity.js';
import type { Choice } from './plan.js';

/** An output of a query. In its `possible` answer, a range is two columns. */
export interface MatchedOutput {
  readonly name: string;
  readonly isRange: boolean;
  /** As SQL. */
  readonly type: string;
  readonly isSortable: boolean;
}

type Numbered = MatchedOutput & { readonly id: number };

export interface Appending {
  /** The query on the chosen repair. */
  readonly chosen: Query;
  /** Its `possible` answer with both bounds, and with the rows that its last LIMIT would cut. */
  readonly possible: Query;
  readonly outputs: readonly MatchedOutput[];
  readonly bounds: ShownBounds;
  readonly choice: Choice;
}

const BOUNDS = ['glb', 'lub'] as const;

type Bound = (typeof BOUNDS)[number];

const nameOf = (role: Bound | 'value' | 'match', { id }: Numbered): string => `${role}_${id}`;

const cell = (role: Bound | 'value' | 'match', output: Numbered): Sql => col(nameOf(role, output));

/** Arrays take NULLs for equal, and unlike IS NOT DISTINCT FROM they can be hashed and sorted. */
const matchable = (output: Numbered): Sql =>
  sql`ARRAY[${cast(cell('value', output), output.isSortable ? output.type : 'text')}]`;

/**
 * The chosen rows in their order, each with the ranges of the possible row that has its exact columns. If several
 * have, it gets the least range that holds them all.
 */
export function appendRanges(appending: Appending): { query: Query; notes: string[] } {
  const outputs = appending.outputs.map((output, index) => ({ ...output, id: index + 1 }));
  const values = outputs.map((output) => cell('value', output));
  const numbered = select({
    columns: [star(), as(over(sql`row_number()`), 'place')],
    from: [aliased(appending.chosen, 'query', values)],
  });
  const matches = outputs
    .filter(({ isRange }) => !isRange)
    .map((output) => sql`${matchable(output)} = ${cell('match', output)}`);
  const on = explained('Postgres never nests its loops for a FULL JOIN', and(...matches));
  const joined = select({
    columns: [star()],
    from: [aliased(numbered, 'chosen'), fullJoin(aliased(hulls(appending.possible, outputs), 'ranges'), on)],
    where: [sql`num_nulls(place) = 0`],
  });
  const { columns, notes } = shownColumns(outputs, appending);
  const from = [aliased(joined, CHOSEN_ALIAS)];
  return { query: select({ columns, from, orderBy: [col(CHOSEN_ALIAS, 'place')] }), notes };
}

/** One row for the possible rows that agree in their exact columns. */
function hulls(possible: Query, outputs: readonly Numbered[]): Query {
  const [ranges, exact] = [outputs.filter((c) => c.isRange), outputs.filter((c) => !c.isRange)];
  const endsOf = (range: Numbered): Sql[] => BOUNDS.map((bound) => cell(bound, range));
  const allEnds = sql`ROW(${ranges.flatMap(endsOf)})::text COLLATE "C"`;
  const cells = outputs.flatMap((output) => (output.isRange ? endsOf(output) : cell('value', output)));
  return select({
    columns: [
      ...exact.map((output) => as(matchable(output), nameOf('match', output))),
      ...ranges.flatMap((range) => BOUNDS.map((bound) => as(extreme(bound, range), nameOf(bound, range)))),
      as(and(sql`bool_and(tight)`, sql`min(${allEnds}) = max(${allEnds})`), 'tight'),
      as(sql`bool_and(certain)`, 'certain'),
    ],
    from: [aliased(possible, 'possible', [...cells, 'tight', 'certain'])],
    groupBy: exact.map((_, index) => operand(index + 1)),
  });
}

function extreme(bound: Bound, range: Numbered): Sql {
  const end = cell(bound, range);
  if (!range.isSortable) return when(sql`count(*) = 1`, onlyValue(end, range.type));
  const outermost = sql`percentile_disc(${bound === 'glb' ? 0 : 1}) WITHIN GROUP (ORDER BY ${end})`;
  return when(sql`bool_and(${or(col('tight'), hasValue(end))})`, outermost);
}

/** The value of a group's one row, for a type that may have no order. An anonymous row cannot be read from text. */
function onlyValue(value: Sql, type: string): Sql {
  if (type === 'record') return sql`(array_agg(${value}))[1]`;
  return type === 'record[]' ? sql`min(${value})` : cast(sql`min(${value}::text)`, type);
}

/** The same for two queries that are text already. */
export function withAppendedRanges(
  chosen: string,
  possible: string,
  appending: Omit<Appending, 'chosen' | 'possible'>,
): { sql: string; notes: string[] } {
  const { query, notes } = appendRanges({
    ...appending,
    chosen: written(chosen),
    possible: written(possible),
  });
  return { sql: printQuery(query), notes };
}

const isFloat = ({ type }: MatchedOutput): boolean => /^(real|double precision)$/.test(type);

/** The query's own columns, then the bounds and the flags. */
function shownColumns(
  all: readonly Numbered[],
  { bounds, choice }: Appending,
): { columns: Named[]; notes: string[] } {
  const hasOpenTies = leavesTiesOpen(choice.references.queries());
  const own = all.filter(({ name }) => !isIdentity(name));
  const ranges = own.filter(({ isRange }) => isRange);
  const names = new AddedNames(namesOf(own));
  const columns = own.map((output) => as(cell('value', output), output.name));
  for (const range of ranges) {
    for (const bound of bounds === 'both' ? BOUNDS : [bounds]) {
      const end = cell(bound, range);
      const widened = call(bound === 'glb' ? 'least' : 'greatest', end, cell('value', range));
      const mayStray = range.isSortable && (hasOpenTies || isFloat(range));
      columns.push(as(mayStray ? when(hasValue(end), widened) : end, names.bound(range.name, bound)));
    }
  }
  if (bounds === 'both') {
    columns.push(
      as(and(sql`tight IS TRUE`, ...(hasOpenTies ? ranges.map(isInside) : [])), names.flag('tight')),
    );
    columns.push(as(sql`certain IS TRUE`, names.flag('certain')));
  }
  return { columns, notes: names.notes };
}

/** Whether the value lies in its range. A row that ties with another may have got that one's range, even NULL, NULL. */
function isInside(range: Numbered): Sql {
  const [value, glb, lub] = [cell('value', range), cell('glb', range), cell('lub', range)];
  return range.isSortable && !isFloat(range)
    ? sql`coalesce(${value} BETWEEN ${glb} AND ${lub}, num_nulls(${value}) = 1)`
    : sql`num_nulls(${value}) >= num_nulls(${glb})`;
}

/**
 * Whether a value may depend on how ties are broken. The ranges break them by the rows' columns, but on the chosen
 * repair that is left to Postgres. So a range must then be widened to hold the value, as it must for a float's rounding.
 */
export function leavesTiesOpen(queries: readonly SelectStmt[]): boolean {
  // The query's own LIMIT only drops rows.
  const isCut = (select: SelectStmt): boolean =>
    !!select.distinctClause || (select !== queries[0] && !!(select.limitCount ?? select.limitOffset));
  const selects = selectsIn(queries.map((SelectStmt) => ({ SelectStmt })));
  return selects.some(isCut) || !!findNode(queries, (node) => 'FuncCall' in node && !!node.FuncCall.over);
}

/** False if no output can be a range, so that the query need not be bound to find out. */
export function mayHaveRanges({ query, references, classifier }: Choice): boolean {
  const calls = findNode(references.queries(), (node) => classifier.isAggregate(node));
  return calls !== undefined && classifier.readsKeyed(query);
}

/** A statement that is a query, fit to be a subquery: without its semicolon, and without the INTO of SELECT INTO. */
export function queryAlone(sql: string): string {
  const text = new Text(sql);
  const statement = text.span(0, text.next(0) - 1);
  const query = required(selectIn(parseSync(sql).stmts?.[0]?.stmt));
  const { schemaname, catalogname, location } = intoClause(query)?.rel ?? {};
  if (location === undefined) return text.edited([], statement);
  let first = text.indexAt(location);
  const last = text.endOfName(first, 1 + [schemaname, catalogname].filter(Boolean).length);
  while (text.word(first) !== 'into') first--;
  return text.edited([{ ...text.span(first, last), sql: '' }], statement);
}
