import { required } from '../../errors.js';
import type { Column, Table } from '../../schema/schema.js';
import { literal, tableName } from '../../sql-text/quote.js';
import { TRUE } from './logic.js';
import { col, list, operand, raw, sql, strengthOfOperator, verbatim, type Operand } from './template.js';
import { intern, Strength, type Expression, type Sql } from './tree.js';

export { col, list, operand, sql, star, verbatim, type Operand } from './template.js';
export type { Sql } from './tree.js';

/** Constructors of values. Those of conditions are in logic.ts. */

export const [NULL, ZERO, ONE] = [verbatim('NULL'), operand(0), operand(1)];

export const quoted = (text: string): Sql => verbatim(literal(text));

export const call = (name: string, ...args: Operand[]): Sql =>
  raw([`${name}(`, ')'], [list(args.map(operand))], Strength.Atom, [name]);

/** `type` and `collation` are SQL from the catalog. */
export const cast = (value: Operand, type: string): Sql =>
  raw(['CAST(', ` AS ${type})`], [operand(value)], Strength.Atom);

export const collated = (value: Sql, collation: string | undefined): Sql =>
  collation ? sql`${value} COLLATE ${verbatim(collation)}` : value;

/** `symbol` is an operator, or OPERATOR(schema.name). */
export const infix = (left: Operand, symbol: string, right: Operand): Sql =>
  raw(['', ` ${symbol} `, ''], [operand(left), operand(right)], strengthOfOperator(symbol));

export function product(...factors: Sql[]): Sql {
  const [first = ONE, ...rest] = factors.filter((factor) => factor !== ONE);
  return rest.reduce((left, right) => infix(left, '*', right), first);
}

export const filtered = (aggregate: Sql, condition: Sql): Sql =>
  condition === TRUE ? aggregate : sql`${aggregate} FILTER (WHERE ${condition})`;

export interface Over {
  readonly partitionBy?: readonly Sql[];
  readonly orderBy?: readonly Sql[];
  readonly frame?: Sql | undefined;
}

export function over(windowed: Sql, { partitionBy = [], orderBy = [], frame }: Over = {}): Sql {
  const clauses = [
    ...(partitionBy.length > 0 ? [sql`PARTITION BY ${partitionBy}`] : []),
    ...(orderBy.length > 0 ? [sql`ORDER BY ${orderBy}`] : []),
    ...(frame ? [frame] : []),
  ];
  const [first = list([]), ...rest] = clauses;
  return sql`${windowed} OVER (${rest.reduce((left, right) => sql`${left} ${right}`, first)})`;
}

/** An item of ORDER BY. */
export function ordered(value: Sql, descending: boolean, nullsFirst = descending): Sql {
  const directed = descending ? sql`${value} DESC` : value;
  if (nullsFirst === descending) return directed;
  return nullsFirst ? sql`${directed} NULLS FIRST` : sql`${directed} NULLS LAST`;
}

/** With a comment for the people who read it. */
export const explained = (text: string, part: Sql): Sql =>
  intern<Expression>({ kind: 'remark', text, parts: [part] });

export const tableRef = (table: Pick<Table, 'schema' | 'name' | 'temporary'>, only = false): Sql =>
  intern({ kind: 'table', name: table.name, text: `${only ? 'ONLY ' : ''}${tableName(table)}` });

/** These columns of a FROM item. */
export const cols = (alias: string, columns: readonly { readonly name: string }[]): Sql[] =>
  columns.map(({ name }) => col(alias, name));

/** Conjuncts that compare two values of a key as GROUP BY does, under any search_path. */
export const keysMatch = (key: readonly Column[], left: readonly Sql[], right: readonly Sql[]): Sql[] =>
  key.map(({ type }, part) => infix(required(left[part]), type.equals, required(right[part])));
