import type { LoadedSchema } from '../catalog/load.js';
import { guardCondition } from '../catalog/premises.js';
import { checkRules } from '../catalog/rule-checks.js';
import type { Session } from '../catalog/session.js';
import {
  bind,
  checkRewriteSize,
  declaredParameters,
  definesView,
  emit,
  Fault,
  mayNeedBounds,
  notesOnNamesakes,
  openEnvelope,
  positionOf,
  refusal,
  tablesReadBy,
  tooDeep,
  underlyingTables,
  plan,
  type Plan,
  type Envelope,
  type Mentions,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { checkOptions } from '../options.js';
import { Assumptions } from './assumptions.js';
import { rewriteChosen } from './chosen.js';
import { hintsFor } from './hints.js';
import { findQuery } from './query.js';
import { typeQuery, typesNamed } from './typing.js';
import type { RewriteOptions, StatementRewrite } from './types.js';

/** Rewrites one statement as its names resolve on `session`, or passes it on. */
export async function rewriteStatement(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions = {},
): Promise<StatementRewrite> {
  const { answers, bounds } = checkOptions(options);
  const untouched = {
    sql,
    rewritten: false,
    notes: [],
    aggregates: false,
    configNotes: [],
    lookedUp: { tables: [], routines: [] },
    tableOids: [],
  };
  if (answers === 'off') return untouched;
  if (answers === 'chosen') {
    const rewrite = (): ReturnType<typeof rewriteChosen> =>
      rewriteChosen(sql, session, config, { ...options, bounds }, rewriteStatement);
    return (await locatingFaults(sql, rewrite)) ?? untouched;
  }
  const analysis = await analyse(sql, session, config, { ...options, isStrong: answers === 'strong' });
  if (!analysis) return untouched;
  const { schema, bound, aggregates } = analysis;
  const configNotes = aggregates ? schema.missing : [];
  const notes = [...configNotes, ...(aggregates ? notesOnNamesakes(analysis.mentions, schema) : [])];
  const { lookedUp, tableOids } = schema;
  const basis = { aggregates, configNotes, lookedUp, tableOids };
  if (!bound) return { ...basis, sql, rewritten: false, notes };

  const { envelope, isView, guard } = bound;
  const { before, after, columnNames } = envelope;
  // A view that read the store would stand in the way of dropping it.
  const live = options.live === true || isView;
  const hints = await locatingFaults(sql, () => hintsFor(bound.plan, session, live));
  const emitted = await locatingFaults(sql, () =>
    emit(bound.plan, {
      answers,
      bounds: bounds === 'none' ? 'both' : bounds,
      columnNames,
      hints,
      guard,
      isRelation: options.isRelation,
    }),
  );
  checkRewriteSize(emitted.sql.length);
  return {
    ...basis,
    tableOids: [...tableOids, ...[...hints.stores.values()].map(({ oid }) => oid)],
    sql: before + emitted.sql + after,
    rewritten: true,
    outputs: emitted.outputs,
    notes: [...notes, ...emitted.notes],
  };
}

export interface Analysis {
  readonly schema: LoadedSchema;
  readonly mentions: Mentions;
  /** Undefined if the statement needs no bounds. */
  readonly bound?: {
    readonly plan: Plan;
    readonly envelope: Envelope;
    /** The statement defines a view or a materialized view. */
    readonly isView: boolean;
    /** If one was asked for, and the statement does not keep its query. */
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
  const { statement, query, mentions, schema } = found;
  const assumptions = new Assumptions();
  return locatingFaults(sql, async function attempt(): Promise<Analysis> {
    const isView = definesView(statement);
    const isForOneRun = guard !== undefined && !isView;
    const { bound, aggregates } = bind(
      query,
      { ...schema, isForOneRun, assume: assumptions.assume },
      isStrong,
    );
    if (!bound) return { schema, mentions, aggregates };
    if (!schema.standardStrings && sql.includes('\\')) {
      const location = Buffer.byteLength(sql.slice(0, sql.indexOf('\\')));
      throw refusal(
        'a backslash while standard_conforming_strings is off',
        location,
        'Turn that setting on.',
      );
    }
    const envelope = openEnvelope(sql, statement, query);
    const original = { sql: envelope.query, offset: positionOf(sql, envelope.location) - 1 };
    const declared = [...(await typesNamed(declaredParameters(statement), session)), ...parameterTypes];
    await checkRules(session, schema, tablesReadBy(bound.query));
    const typing = await typeQuery(bound, original, declared, session);
    const planned = plan(bound, typing, isAsWritten);
    if (!(await assumptions.hold(session, typing.parameters))) return attempt();
    const condition = isForOneRun
      ? guardCondition(guard, tablesReadBy(planned.query), underlyingTables(mentions, schema).tables)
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
    throw error instanceof Fault ? error.within(sql) : error;
  }
}
