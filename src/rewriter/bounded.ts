import type { Session } from '../catalog/session.js';
import { emit, notesOnNamesakes, type Compiled, type Hints } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import type { ChasedAnswers, ShownBounds } from '../options.js';
import { analyse, locatingFaults } from './analysis.js';
import { hintsFor } from './hints.js';
import { untouched, type RewriteOptions, type StatementRewrite } from './types.js';

export interface Bounded {
  readonly rewrite: StatementRewrite;
  /** What it was emitted from, if it was rewritten. */
  readonly compiled?: Compiled;
}

/** Rewrites a statement for the kinds of answer that range over all repairs. */
export async function rewriteBounded(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions & { readonly answers: ChasedAnswers; readonly bounds: ShownBounds },
): Promise<Bounded> {
  const { answers, bounds, isRelation } = options;
  const analysis = await analyse(sql, session, config, { ...options, isStrong: answers === 'strong' });
  if (!analysis) return { rewrite: untouched(sql) };
  const { schema, bound, aggregates } = analysis;
  const configNotes = aggregates ? schema.missing : [];
  const notes = [...configNotes, ...(aggregates ? notesOnNamesakes(analysis.mentions, schema) : [])];
  const { lookedUp, tableOids } = schema;
  const basis = { aggregates, configNotes, lookedUp, tableOids };
  if (!bound) return { rewrite: { ...basis, sql, rewritten: false, notes } };

  const { plan, envelope, isView, guard } = bound;
  const { before, after, columnNames } = envelope;
  // A view that read the store would stand in the way of dropping it.
  const live = options.live === true || isView;
  const hints = await locatingFaults(sql, () => hintsFor(plan, session, live));
  const emitted = await locatingFaults(sql, () =>
    emit(plan, { answers, bounds, columnNames, hints, guard, isRelation }),
  );
  const rewrite = {
    ...basis,
    tableOids: [...tableOids, ...storeOids(hints)],
    sql: before + emitted.sql + after,
    rewritten: true,
    outputs: emitted.outputs,
    notes: [...notes, ...emitted.notes],
  };
  return { rewrite, compiled: { plan, hints, guard } };
}

export const storeOids = ({ stores }: Pick<Hints, 'stores'>): number[] =>
  [...stores.values()].map(({ oid }) => oid);
