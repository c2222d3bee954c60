import { refuseEscape } from '../catalog/grammar.js';
import type { LoadedSchema } from '../catalog/load.js';
import { guardCondition } from '../catalog/premises.js';
import { checkRules } from '../catalog/rule-checks.js';
import { savedGuard } from '../catalog/saved.js';
import type { Session } from '../catalog/session.js';
import {
  bind,
  Fault,
  mayNeedBounds,
  openEnvelope,
  plan,
  tablesReadBy,
  tooDeep,
  underlyingTables,
  type Binding,
  type Envelope,
  type Plan,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { Bug, SqlState, StarchaseError } from '../errors.js';
import type { Mentions } from '../schema/schema.js';
import { Assumptions } from './assumptions.js';
import { findQuery } from './query.js';
import type { RewriteOptions } from './types.js';
import { misread, ourFaultOrTheirs, preparedTypes, typeQuery } from './typing.js';

export interface Analysis {
  readonly schema: LoadedSchema;
  readonly mentions: Mentions;
  /** Undefined if the statement needs no bounds. */
  readonly bound?: {
    readonly plan: Plan;
    readonly envelope: Envelope;
    /** The statement defines a view or a materialized view. */
    readonly isView: boolean;
    /** If one was asked for, and the statement defines no view. */
    readonly guard: string | undefined;
  };
  readonly aggregates: boolean;
}

export interface AnalysisOptions extends Pick<RewriteOptions, 'parameterTypes' | 'guard'> {
  readonly isStrong?: boolean;
  /** Keeps each block to the aggregates that the user wrote in it. */
  readonly isAsWritten?: boolean;
}

/** Parses, binds, types and plans a statement. Undefined if its text alone shows that it needs no bounds. */
export async function analyse(
  sql: string,
  session: Session,
  config: Config,
  { parameterTypes = [], guard, isStrong = false, isAsWritten = isStrong }: AnalysisOptions = {},
): Promise<Analysis | undefined> {
  const found = await findQuery(sql, session, config, mayNeedBounds);
  if (!found) return undefined;
  const { statement, query, isView, mentions, schema } = found;
  const assumptions = new Assumptions();
  return locatingFaults(sql, async function attempt(): Promise<Analysis> {
    const isForOneRun = guard !== undefined && guard !== 'saved' && !isView;
    const declaredTypes = async (): Promise<number[]> => [
      ...(await preparedTypes(statement, session)),
      ...parameterTypes,
    ];
    let binding: Binding;
    try {
      binding = bind(query, { ...schema, isForOneRun, assume: assumptions.assume }, isStrong);
    } catch (error) {
      // Class 42 is for faults in names and grouping. Of a table's absence we are sure.
      const mayBeOurs =
        error instanceof Fault && error.code.startsWith('42') && error.code !== SqlState.unknownTable;
      if (!mayBeOurs) throw error;
      const written = openEnvelope(sql, statement, query).query;
      throw await ourFaultOrTheirs(error.within(sql), written, await declaredTypes(), session);
    }
    const { bound, aggregates } = binding;
    if (!bound) return { schema, mentions, aggregates };
    if (!schema.standardStrings) refuseEscape(sql, '\\');
    const envelope = openEnvelope(sql, statement, query);
    const declared = await declaredTypes();
    await checkRules(session, schema, tablesReadBy(bound.query));
    const typing = await typeQuery(bound, envelope, declared, session);
    const planned = plan(bound, typing, isAsWritten);
    if (!(await assumptions.hold(session, typing.parameters))) return attempt();
    const read = tablesReadBy(planned.query);
    // Postgres itself keeps the type of a column that a view reads.
    const condition = isForOneRun
      ? guardCondition(guard, read, underlyingTables(mentions, schema).tables)
      : guard && !isView
        ? savedGuard([...read, ...mentions.tables.flatMap((name) => schema.table(name) ?? [])], found)
        : undefined;
    return { schema, mentions, aggregates, bound: { plan: planned, envelope, isView, guard: condition } };
  });
}

/** Runs a part of the compiler, and gives its faults their position in `sql`. */
export async function locatingFaults<T>(sql: string, compile: () => T | Promise<T>): Promise<T> {
  try {
    return await compile();
  } catch (error) {
    // The limits keep each part shallow, but a view or a CTE that is put in for its name adds its own depth.
    if (error instanceof RangeError && error.message.includes('call stack')) throw tooDeep();
    if (error instanceof Bug) throw misread(error);
    throw error instanceof Fault ? error.within(sql) : error;
  }
}

/** Runs a part of the compiler, and returns its refusal, if the statement has another way to be answered. */
export async function orRefusal<T>(session: Session, compile: () => Promise<T>): Promise<T | Error> {
  try {
    return await compile();
  } catch (error) {
    if (!(error instanceof Fault || error instanceof StarchaseError) || error.code === SqlState.configuration)
      throw error;
    // If it was Postgres that objected, it may have ended the transaction.
    if (error.cause) await session.describe('SELECT').catch(() => Promise.reject(error));
    return error;
  }
}
