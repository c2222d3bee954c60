import type { Column } from '../../schema/schema.js';
import { cast, col, collated, explained, ONE, sql, star, verbatim, type Sql } from '../sql/expressions.js';
import { isConstant, TRUE, when } from '../sql/logic.js';
import { aliased, type FromItem } from '../sql/from.js';
import { select } from '../sql/queries.js';

/**
 * Ways to steer the planner where it has no statistics. None changes a result. Hash joins do well at any size,
 * and it picks them for a few rows too. But for one row it nests loops, and for very many it sorts the facts
 * and turns on JIT, which takes seconds.
 */

/** An array holds 1 GB, and each parallel worker gets a copy. */
export const fitsInArray = (bytes: number): boolean => bytes < 128 * 2 ** 20;

/** A column of a record. Its type and collation are SQL from the catalog. */
export interface Field {
  readonly name: string;
  readonly type: string;
  readonly collation?: string | undefined;
  /** A UNION with the store gives a domain's base type. */
  readonly needsCast?: boolean;
}

export const fieldOf = ({ name, type, collation }: Column): Field => ({
  name,
  type: type.sql,
  collation,
  needsCast: type.isDomain,
});

/** As it stands in the alias of a function that returns records. */
export const fieldDefinition = ({ name, type, collation }: Field): Sql =>
  collated(sql`${col(name)} ${verbatim(type)}`, collation);

/** A relation as a FROM item that the planner takes for ten rows, and that parallel workers can read. */
export function fromArray(relation: Sql, fields: readonly Field[], alias: string): FromItem {
  const values = fields.map(({ name, type, needsCast }) => (needsCast ? cast(col(name), type) : col(name)));
  const rows = sql`unnest(ARRAY${select({ columns: [sql`ROW(${values})`], from: [relation] })})`;
  const comment = 'an array, which parallel workers can read';
  return aliased(explained(comment, rows), alias, fields.map(fieldDefinition));
}

/** A condition that the planner expects nearly all rows to pass. */
export function expectMostToPass(condition: Sql): Sql {
  if (isConstant(condition)) return condition;
  return explained('the planner expects most rows to pass', sql`${when(condition, TRUE)} IS NOT NULL`);
}

/** A condition that the planner expects one row in 200 to pass. */
export const expectFewToPass = (condition: Sql): Sql =>
  explained('the planner expects few rows to pass', sql`${when(condition, 1, 0)} = 1`);

/** The planner's guess at the number of values in a column without statistics. */
export const ASSUMED_VALUES = 200;

/**
 * Conditions that always hold, and that the planner expects about this share of the rows to pass. Their subquery keeps
 * them out of a union's branches, whose own joins need the true figures.
 */
export function expectShareToPass(share: number, column: Sql): Sql[] {
  const one = when(sql`num_nulls(${column}) IN (SELECT * FROM generate_series(0, 1))`, 1);
  const values = share * ASSUMED_VALUES;
  const isAmong = (count: number): Sql => sql`${one} = ANY (array_fill(1, ARRAY[${Math.ceil(count)}]))`;
  const conditions = values >= 1 ? [isAmong(values)] : [sql`${one} = 1`, isAmong(values * ASSUMED_VALUES)];
  return conditions.map((condition) => explained('the planner expects few rows to pass', condition));
}

/** The last round of a recursive search, which has one row. The planner expects ten, and their cost turns on JIT. */
export function lastRound(search: Sql, alias: string): FromItem {
  const limit = explained('a round has one row; the planner would expect ten', ONE);
  return aliased(select({ columns: [star()], from: [search], limit }), alias);
}
