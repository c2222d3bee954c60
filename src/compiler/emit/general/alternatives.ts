import { ONE, over, quoted, sql, type Sql } from '../../sql/expressions.js';
import { when } from '../../sql/logic.js';

/**
 * Rows of which a repair has at most one, such as the versions of one fact. They have the same `identity`, and their
 * shares add up to 1 just when every repair has one of them. A share is no probability: all that is ever asked is
 * whether some shares add up to 1. They are numeric, so that they add up exactly.
 */
export interface Alternatives {
  /** May be NULL for a row without alternatives. */
  readonly identity: Sql;
  readonly share: Sql;
}

/** The fields of rows that are alternatives wherever their share is less than 1, and certain elsewhere. */
export function asAlternatives(identity: Sql, share: Sql): { certain: Sql; alternatives: Alternatives } {
  const alternatives = { identity: when(sql`${share} < 1`, identity), share };
  return { certain: sql`${share} = 1`, alternatives };
}

/** A factor that leaves a share whole where `must` holds. Elsewhere anything below 1 will do. */
export const wholeIf = (must: Sql): Sql => when(must, 1, 0.5);

/** One of `count` shares that add up to exactly `whole`, as thirds would not: 0.999999998, 1e-9 and 1e-9. */
export const splitShare = (place: Sql, count: Sql, whole = ONE): Sql =>
  when(sql`${place} = 1`, sql`${whole} - (${count} - 1) * 1e-9`, 1e-9);

/** The same among the rows of a window's partition. */
export const splitAmong = (partitionBy: readonly Sql[], whole = ONE): Sql =>
  splitShare(over(sql`row_number()`, { partitionBy }), over(sql`count(*)`, { partitionBy }), whole);

/** An identity made of others, such as '(k1,7)'. Its brackets keep it apart from any row's number. */
export function identityOf(...parts: Sql[]): Sql {
  const separated = parts.flatMap((part) => [quoted(','), part]).slice(1);
  return sql`concat('(', ${separated}, ')') COLLATE "C"`;
}

/** The same alternatives under an identity that `parts` makes of theirs. A row without one stays so. */
export function reidentified(
  own: Alternatives | undefined,
  parts: (identity: Sql) => Sql[],
): Alternatives | undefined {
  return (
    own && { ...own, identity: when(sql`${own.identity} IS NOT NULL`, identityOf(...parts(own.identity))) }
  );
}
