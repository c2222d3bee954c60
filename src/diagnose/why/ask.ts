import type { ClientBase } from 'pg';
import type { Session } from '../../catalog/session.js';
import type { Config } from '../../config/types.js';
import { required, SqlState, StarchaseError } from '../../errors.js';
import { rethrowForCaller } from '../../rewriter/failure.js';
import type { Schema, Table } from '../../schema/schema.js';
import { unbounded } from '../../sql-text/marker.js';
import { counted, listed } from '../../text/wording.js';
import type { WhyOptions } from './types.js';

/** What the two kinds of explanation share. */

export interface Asked {
  readonly client: ClientBase;
  readonly session: Session;
  readonly config: Config;
  readonly schema: Schema;
  /** The query, without an EXPLAIN or a CREATE around it, and the tables that it reads. */
  readonly sql: string;
  readonly tables: readonly Table[];
  readonly parameters: readonly unknown[];
  readonly options: WhyOptions;
}

/** Runs a statement of one JSON cell. */
export async function runForJson<T>(text: string, { client, parameters }: Asked): Promise<T> {
  const types = { getTypeParser: () => JSON.parse };
  const query = { text: unbounded(text), values: [...parameters], rowMode: 'array' as const, types };
  const { rows } = await client.query<[T]>(query).catch(rethrowForCaller());
  return required(rows[0])[0];
}

/** The value that each grouping column must have, by its place among `names`. */
export function wantedGroup(
  group: NonNullable<WhyOptions['group']>,
  names: readonly string[],
): Map<number, string | null> {
  const hint = names.length > 0 ? `The query groups by ${listed(names)}.` : 'The query has no GROUP BY.';
  const entries = Object.entries(group).map(([name, value]): [number, string | null] => {
    const index = Array.isArray(group) ? Number(name) : names.indexOf(name);
    if (names[index] !== undefined) return [index, value === null ? null : String(value)];
    const fault =
      index < 0 ? `no grouping column is named "${name}"` : `a group has ${counted(names.length, 'value')}`;
    throw new StarchaseError(SqlState.invalidOption, fault, { hint });
  });
  return new Map(entries);
}

export const noSuchGroup = (names: readonly string[]): StarchaseError =>
  new StarchaseError(SqlState.invalidOption, 'the answer has no such group, in any repair', {
    hint: `The query groups by ${listed(names)}. Its possible answer lists the groups.`,
  });
