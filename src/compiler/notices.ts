import { cast, quoted, sql, type Sql } from './sql/expressions.js';
import { cases } from './sql/logic.js';

/**
 * Notes that depend on the data, such as how many rows were left out. A SELECT has no RAISE, and we install
 * no function. But Postgres sends a NOTICE that quotes any name of over 63 bytes, so the note goes in as the
 * name of a type. That takes no second run and no extra column, and works with no rows, in COPY and in saved SQL.
 */

const NAME_TOO_LONG = '42622';
// The notice also quotes the name cut short, which a translation may put first.
const NOTE = /\[starchase: ([^[\]]*)\]/;

/** An expression that raises the note, and is true. `count` stands in for the `%s` of `text`. */
export function raiseNote(text: string, count: Sql): Sql {
  const name = `"${`[starchase: ${text}]`.padEnd(66)}"`;
  return sql`pg_catalog.to_regtype(pg_catalog.format(${quoted(name)}, ${count})) IS NULL`;
}

export const mayRaiseNotes = (text: string): boolean => text.includes('[starchase: ');

/** The note that a notice of Postgres's carries, if it is one of ours. The rest of it is in the server's language. */
export function noteInNotice(code: string | undefined, message: string | undefined): string | undefined {
  return code === NAME_TOO_LONG ? NOTE.exec(message ?? '')?.[1] : undefined;
}

const REFUSAL = /starchase cannot bound [^"]*?\./;

/** `value`, unless the data shows that the query must be refused. SQL can fail only by a cast. */
export function integerOrRefusal(value: Sql, isRefused: Sql, construct: string): Sql {
  const message = quoted(`starchase cannot bound ${construct}.`);
  return cast(cases([[isRefused, message]], cast(value, 'text')), 'integer');
}

/** The refusal that an error of Postgres's carries, if it is one of those. */
export function refusalInError(code: unknown, message: string): string | undefined {
  return code === '22P02' ? REFUSAL.exec(message)?.[0].slice(0, -1) : undefined;
}
