import type { Column } from '../schema.js';
import { ident } from '../sql/quote.js';
import { explained, nested, select } from '../sql/layout.js';
import { isConstant } from '../sql/logic.js';

/**
 * Ways to steer the planner where it has no statistics. None changes a result. Hash joins do well at any size,
 * and it picks them for a few rows too. But for one row it nests loops, and for very many it sorts the facts
 * and turns on JIT, which takes seconds.
 */

/** An array holds 1 GB, and each parallel worker gets a copy. */
export const fitsInArray = (bytes: number): boolean => bytes < 128 * 2 ** 20;

/** A column, as SQL. */
export interface Field {
  readonly name: string;
  readonly type: string;
  readonly collation?: string | undefined;
  /** If the name alone may be of another type. */
  readonly value?: string | undefined;
}

export const fieldOf = ({ name, type, collation }: Column): Field => ({
  name: ident(name),
  type: type.sql,
  collation,
  // A UNION with the store gives the base type.
  value: type.isDomain ? `CAST(${ident(name)} AS ${type.sql})` : undefined,
});

/** A relation as a FROM item that the planner takes for ten rows, and that parallel workers can read. */
export function fromArray(relation: string, fields: readonly Field[], alias: string): string {
  const row = `ROW(${fields.map(({ name, value = name }) => value).join(', ')})`;
  const definitions = fields.map(
    ({ name, type, collation }) => `${name} ${type}${collation ? ` COLLATE ${collation}` : ''}`,
  );
  const rows = `unnest(ARRAY${nested(select({ columns: [row], from: [relation] }))})`;
  return explained(
    'an array, which parallel workers can read',
    `${rows} AS ${alias} (${definitions.join(', ')})`,
  );
}

/** A condition that the planner expects nearly all rows to pass. */
export function takenForMost(condition: string): string {
  if (isConstant(condition)) return condition;
  return explained(
    'the planner expects most rows to pass',
    `CASE WHEN ${condition} THEN true END IS NOT NULL`,
  );
}

/** A condition that the planner expects one row in 200 to pass. */
export const takenForFew = (condition: string): string =>
  explained('the planner expects few rows to pass', `CASE WHEN ${condition} THEN 1 ELSE 0 END = 1`);

/** The planner's guess at the number of values in a column without statistics. */
export const ASSUMED_VALUES = 200;

/**
 * Conditions that always hold, and that the planner expects about this share of the rows to pass. Their subquery keeps
 * them out of a union's branches, whose own joins need the true figures.
 */
export function takenForShare(share: number, column: string): string[] {
  const one = `CASE WHEN num_nulls(${column}) IN (SELECT * FROM generate_series(0, 1)) THEN 1 END`;
  const values = share * ASSUMED_VALUES;
  const isAmong = (count: number): string => `${one} = ANY (array_fill(1, ARRAY[${Math.ceil(count)}]))`;
  const conditions = values >= 1 ? [isAmong(values)] : [`${one} = 1`, isAmong(values * ASSUMED_VALUES)];
  return conditions.map((condition) => explained('the planner expects few rows to pass', condition));
}

/** The last round of a recursive search, which has one row. The planner expects ten, and their cost turns on JIT. */
export const lastRound = (search: string): string =>
  explained(
    'a round has one row; the planner would expect ten',
    `(SELECT * FROM ${search} LIMIT 1) AS ${search}`,
  );
