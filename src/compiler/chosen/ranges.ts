import type { Node, SelectStmt } from '@pgsql/types';
import { parseSync } from 'libpg-query';
import type { ShownBounds } from '../../options.js';
import { select } from '../sql/layout.js';
import { and, holds, when } from '../sql/logic.js';
import { AddedNames } from '../emit/output.js';
import { required } from '../faults.js';
import { CHOSEN_ALIAS } from '../marker.js';
import { intoClause } from '../parse/envelope.js';
import { findNode, selectIn } from '../parse/tree.js';
import { ident } from '../sql/quote.js';
import { isIdentity } from './identity.js';
import type { Choice } from './plan.js';
import { Text } from '../parse/splice.js';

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
  readonly chosen: string;
  /** Its `possible` answer with both bounds, and with the rows that its last LIMIT would cut. */
  readonly possible: string;
  readonly outputs: readonly MatchedOutput[];
  readonly bounds: ShownBounds;
  /** See `leavesTiesOpen`. */
  readonly hasOpenTies: boolean;
}

/** The value of a group's one row, for a type that may have no order. An anonymous row cannot be read from text. */
function onlyValue(sql: string, type: string): string {
  if (type === 'record') return `(array_agg(${sql}))[1]`;
  return type === 'record[]' ? `min(${sql})` : `CAST(min(${sql}::text) AS ${type})`;
}

/** Never indented: a constant in the user's text may span lines. */
const enclosed = (sql: string): string => `(\n${sql}\n)`;

/**
 * The chosen rows in their order, each with the ranges of the possible row that has its exact columns. If several
 * have, it gets the least range that holds them all.
 */
export function appendRanges(appending: Appending): { sql: string; notes: string[] } {
  const { chosen, possible, outputs } = appending;
  const columns = outputs.map((output, index) => ({ ...output, id: index + 1 }));
  const [ranges, exact] = [columns.filter((c) => c.isRange), columns.filter((c) => !c.isRange)];
  const ends = ranges.flatMap((range) =>
    [`glb_${range.id}`, `lub_${range.id}`].map((end) => ({ ...range, end })),
  );

  // Arrays take NULLs for equal, and unlike IS NOT DISTINCT FROM they can be hashed and sorted.
  const match = ({ id, type, isSortable }: Numbered): string =>
    `ARRAY[CAST(value_${id} AS ${isSortable ? type : 'text'})]`;
  const extreme = ({ end, type, isSortable }: Numbered & { end: string }): string =>
    isSortable
      ? `CASE WHEN bool_and(tight OR ${end} IS DISTINCT FROM NULL) THEN percentile_disc(${end.startsWith('glb') ? 0 : 1}) WITHIN GROUP (ORDER BY ${end}) END`
      : `CASE WHEN count(*) = 1 THEN ${onlyValue(end, type)} END`;
  const allEnds = `ROW(${ends.map(({ end }) => end).join(', ')})::text COLLATE "C"`;
  const possibleColumns = columns.flatMap(({ id, isRange }) =>
    isRange ? [`glb_${id}`, `lub_${id}`] : `value_${id}`,
  );
  const hulls = [
    select({
      columns: [
        ...exact.map((column) => `${match(column)} AS match_${column.id}`),
        ...ends.map((end) => `${extreme(end)} AS ${end.end}`),
        `bool_and(tight) AND min(${allEnds}) = max(${allEnds}) AS tight`,
        'bool_and(certain) AS certain',
      ],
    }),
    `FROM ${enclosed(possible)} AS possible (${[...possibleColumns, 'tight', 'certain'].join(', ')})`,
    ...(exact.length > 0 ? [`GROUP BY ${exact.map((_, index) => index + 1).join(', ')}`] : []),
  ];

  const values = columns.map(({ id }) => `value_${id}`).join(', ');
  const numbered = `SELECT *, row_number() OVER () AS place\nFROM ${enclosed(chosen)} AS query (${values})`;
  const matches = exact.map((column) => `${match(column)} = match_${column.id}`);
  const joined = [
    `SELECT *\nFROM ${enclosed(numbered)} AS chosen`,
    '-- Postgres never nests its loops for a FULL JOIN.',
    `FULL JOIN ${enclosed(hulls.join('\n'))} AS ranges ON ${matches.join(' AND ') || 'true'}`,
    'WHERE num_nulls(place) = 0',
  ];
  const shown = shownColumns(columns, appending);
  const from = `FROM ${enclosed(joined.join('\n'))} AS ${CHOSEN_ALIAS}`;
  return {
    sql: [select({ columns: shown.columns }), from, `ORDER BY ${CHOSEN_ALIAS}.place`].join('\n'),
    notes: shown.notes,
  };
}

const isFloat = ({ type }: MatchedOutput): boolean => /^(real|double precision)$/.test(type);

/** The query's own columns, then the bounds and the flags. */
function shownColumns(
  all: readonly Numbered[],
  { bounds, hasOpenTies }: Appending,
): { columns: string[]; notes: string[] } {
  const own = all.filter(({ name }) => !isIdentity(name));
  const ranges = own.filter(({ isRange }) => isRange);
  const names = new AddedNames(own.map(({ name }) => name));
  const columns = own.map(({ id, name }) => `value_${id} AS ${ident(name)}`);
  for (const range of ranges) {
    for (const bound of bounds === 'both' ? (['glb', 'lub'] as const) : [bounds]) {
      const end = `${bound}_${range.id}`;
      const widened = `${bound === 'glb' ? 'least' : 'greatest'}(${end}, value_${range.id})`;
      const mayStray = range.isSortable && (hasOpenTies || isFloat(range));
      const sql = mayStray ? when(`${end} IS DISTINCT FROM NULL`, widened) : end;
      columns.push(`${sql} AS ${names.bound(range.name, bound)}`);
    }
  }
  if (bounds === 'both') {
    // A row that ties with another may get its range, even a NULL, NULL that says that there is never a value.
    const isInside = ({ id, ...range }: Numbered): string =>
      range.isSortable && !isFloat(range)
        ? `coalesce(value_${id} BETWEEN glb_${id} AND lub_${id}, num_nulls(value_${id}) = 1)`
        : `num_nulls(value_${id}) >= num_nulls(glb_${id})`;
    columns.push(
      `${and(holds('tight'), ...(hasOpenTies ? ranges.map(isInside) : []))} AS ${names.flag('tight')}`,
    );
    columns.push(`${holds('certain')} AS ${names.flag('certain')}`);
  }
  return { columns, notes: names.notes };
}

/**
 * Whether a value may depend on how ties are broken. The ranges break them by the rows' columns, but on the chosen
 * repair that is left to Postgres. So a range must then be widened to hold the value, as it must for a float's rounding.
 */
export function leavesTiesOpen([query = {}, ...views]: readonly SelectStmt[]): boolean {
  const isCut = ({ limitCount, limitOffset, distinctClause }: SelectStmt): boolean =>
    !!(limitCount ?? limitOffset ?? distinctClause);
  const hasTies = (node: Node): boolean =>
    ('FuncCall' in node && !!node.FuncCall.over) || ('SelectStmt' in node && isCut(node.SelectStmt));
  return !!query.distinctClause || views.some(isCut) || !!findNode([query, views], hasTies);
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
