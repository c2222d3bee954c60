import type { Session } from '../catalog/session.js';
import { valueTypes } from '../catalog/types.js';
import {
  choiceFor,
  emitChosenWithRanges,
  isChosenInBlock,
  withAppendedRanges,
  withIdentity,
} from '../compiler/index.js';
import { required } from '../errors.js';
import type { ShownBounds } from '../options.js';
import type { Schema } from '../schema/schema.js';
import { unbounded } from '../sql-text/marker.js';
import { orRefusal } from './analysis.js';
import type { Bounded } from './bounded.js';

export interface RangeRequest {
  readonly bounds: ShownBounds;
  /** Names for the first outputs, in place of their own. */
  readonly columnNames: readonly string[];
  readonly parameterTypes: readonly number[];
  /** See `isChosenInBlock`. */
  readonly mayUseBlock: boolean;
  readonly possible: (sql: string) => Promise<Bounded>;
  /** A query with its tables' chosen rows put in. If it is only to be typed, any form of them will do. */
  readonly chosen: (sql: string, isOnlyTyped: boolean) => Promise<string>;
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
  const choice = await choiceFor(sql, schema);
  const attempt = (text: () => string): Promise<(Bounded & { text: string }) | Error> =>
    orRefusal(session, async () => ({ text: text(), ...(await request.possible(text())) }));
  // What was added to tell the rows apart must not be the reason for a refusal.
  const identified = await attempt(() => withIdentity(choice));
  const bounded = identified instanceof Error ? await attempt(() => sql) : identified;
  if (bounded instanceof Error)
    return { notes: [`no ranges are appended: ${bounded.message}`], tableOids: [] };

  const { text, rewrite, compiled } = bounded;
  const { sql: possible, outputs = [] } = rewrite;
  if (!compiled || !outputs.some(({ isRange }) => isRange)) return { notes: [], tableOids: [] };

  const isInBlock = request.mayUseBlock && isChosenInBlock(compiled);
  const chosen = await request.chosen(text, isInBlock);
  const { columns } = await session.describe(unbounded(chosen), request.parameterTypes);
  const types = await valueTypes(session, columns);
  const appending = {
    bounds: request.bounds,
    choice,
    outputs: outputs.map(({ name, isRange }, index) => {
      const { sql: type, isSortable } = required(types[index]);
      return { name: request.columnNames[index] ?? name, isRange, type, isSortable };
    }),
  };
  const appended = isInBlock
    ? emitChosenWithRanges(compiled, appending)
    : withAppendedRanges(chosen, possible, appending);
  return { sql: appended.sql, notes: [...rewrite.notes, ...appended.notes], tableOids: rewrite.tableOids };
}
