import type { Session } from '../catalog/session.js';
import { orderedTypes } from '../catalog/types.js';
import {
  appendRanges,
  Fault,
  leavesTiesOpen,
  parseStatement,
  planChoice,
  queryIn,
  required,
  unbounded,
  withIdentity,
  type Schema,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { ShownBounds } from '../options.js';
import type { RewriteOptions, StatementRewrite } from './types.js';

/** `rewriteStatement`, for the kinds of answer that have bounds. */
export type Bounder = (
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions,
) => Promise<StatementRewrite>;

export interface RangeRequest {
  readonly bounds: ShownBounds;
  /** Names for the first outputs, in place of their own. */
  readonly columnNames: readonly string[];
  readonly parameterTypes: readonly number[];
  /** These rewrite a query. */
  readonly possible: (sql: string) => Promise<StatementRewrite>;
  readonly chosen: (sql: string) => Promise<string>;
}

export interface Ranged {
  /** Undefined if there is nothing to append. */
  readonly sql?: string;
  readonly notes: readonly string[];
  readonly tableOids: readonly number[];
}

/** A query on the chosen repair, with the ranges of its `possible` answer after its own columns. */
export async function withRanges(
  sql: string,
  schema: Schema,
  session: Session,
  request: RangeRequest,
): Promise<Ranged> {
  const { query, references } = planChoice(sql, required(queryIn(await parseStatement(sql))), schema);
  const attempt = async (text: () => string): Promise<{ text: string; answer: StatementRewrite } | Error> => {
    try {
      return { text: text(), answer: await request.possible(text()) };
    } catch (error) {
      if (
        !(error instanceof Fault || error instanceof StarchaseError) ||
        error.code === SqlState.configuration
      )
        throw error;
      // If it was Postgres that objected, it may have ended the transaction.
      if (error.cause) await session.select('SELECT').catch(() => Promise.reject(error));
      return error;
    }
  };
  // What was added to tell the rows apart must not be the reason for a refusal.
  const identified = await attempt(() => withIdentity(sql, query, references));
  const bounded = identified instanceof Error ? await attempt(() => sql) : identified;
  if (bounded instanceof Error)
    return { notes: [`no ranges are appended: ${bounded.message}`], tableOids: [] };

  const { text, answer } = bounded;
  const { sql: possible, outputs = [] } = answer;
  if (!outputs.some(({ isRange }) => isRange)) return { notes: [], tableOids: [] };

  const chosen = await request.chosen(text);
  const { columns } = await session.describe(unbounded(chosen), request.parameterTypes);
  const types = await orderedTypes(
    session,
    columns.map(({ type }) => type),
  );
  const appended = appendRanges({
    ...{ chosen, possible, bounds: request.bounds, hasOpenTies: leavesTiesOpen(references.queries()) },
    outputs: outputs.map(({ name, isRange }, index) => ({
      ...{ name: request.columnNames[index] ?? name, isRange },
      ...required(types[index]),
    })),
  });
  return { sql: appended.sql, notes: [...answer.notes, ...appended.notes], tableOids: answer.tableOids };
}
