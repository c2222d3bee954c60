import type { SelectStmt } from '@pgsql/types';
import type { ChasedAnswers, ShownBounds } from '../options.js';
import type { Column, Schema } from '../schema/schema.js';
import { MARKER } from '../sql-text/marker.js';
import { bindQuery, type BoundQuery } from './bind/query.js';
import { emitAnswer } from './emit/answer.js';
import type { Emission } from './emit/emission.js';
import { emitOutput } from './emit/output.js';
import { occurrencesOf } from './ir/block.js';
import type { OperatorTree } from './ir/operators.js';
import { factsIn, tablesReadBy } from './ir/tree.js';
import type { Types, ValueType } from './ir/types.js';
import { Classifier } from './names/classifier.js';
import { References } from './names/references.js';
import { underlyingTables } from './names/underlying.js';
import { checkRewriteSize } from './parse/limits.js';
import { mentionsIn } from './parse/mentions.js';
import { findNode } from './parse/tree.js';
import { cautionsOn } from './plan/cautions.js';
import { notesOnDistribution } from './plan/distribution.js';
import type { Hints } from './plan/hints.js';
import { planLeaves } from './plan/leaves.js';
import { Measures } from './plan/measure.js';
import { notesOn } from './plan/notes.js';
import type { Planning } from './plan/passes/planning.js';
import { pruneColumns } from './plan/passes/prune-columns.js';
import { planQuery } from './plan/plan.js';
import { cast, quoted, verbatim } from './sql/expressions.js';
import { printQuery } from './sql/print.js';
import { as, Ctes, select, type Query } from './sql/queries.js';

/**
 * The compiler's stages: bind, plan and emit. Between them the caller asks Postgres for types (see `probesOf`)
 * and for hints, so that the compiler itself does no I/O.
 */

export interface Binding {
  /** Undefined if the query is to be passed on as it is. */
  readonly bound: Bound | undefined;
  /** Whether it aggregates at all, so that a key declared for a misspelled table could have mattered. */
  readonly aggregates: boolean;
}

export interface Bound extends BoundQuery {
  readonly references: References;
  readonly isStrong: boolean;
  /** Postgres would reject the query as it was written: it names a star, or groups by a declared key. */
  readonly isOursAlone: boolean;
}

export function bind(select: SelectStmt, schema: Schema, isStrong = false): Binding {
  const references = new References(schema, select);
  const classifier = new Classifier(references);
  const needsBounds = classifier.cause(select) !== undefined;
  const aggregates = needsBounds || classifier.aggregatesAnything(select);
  // By the time the statement runs, an unknown name could be a view of a table with a declared key.
  if (aggregates) references.requireKnownTables();
  if (!needsBounds) return { bound: undefined, aggregates };
  const { query, ...rest } = bindQuery(select, references, classifier, isStrong);
  const isOursAlone = references.names('star') || rest.groupsByDeclaredKey;
  return { bound: { ...rest, query: pruneColumns(query), references, isStrong, isOursAlone }, aggregates };
}

/** Whether some configuration could make the query need bounds. An unknown name may be a star's. */
export function mayNeedBounds(query: SelectStmt, schema: Schema): boolean {
  const references = new References(schema, query);
  const classifier = new Classifier(references);
  return (
    references.names('unknown') || references.queries().some((part) => classifier.aggregatesAnything(part))
  );
}

export interface Typing {
  readonly parameters: readonly ValueType[];
  readonly types: Types;
}

/** A query that is ready to be emitted. */
export interface Plan extends Planning, Typing, Pick<Bound, 'isStrong' | 'obstacles'> {
  readonly query: OperatorTree;
}

export function plan(bound: Bound, typing: Typing, isAsWritten = bound.isStrong): Plan {
  const planning = { ...bound, ...typing, isAsWritten, mixesCollations: mixesCollations(bound.references) };
  return { ...planning, query: planQuery(bound.query, planning) };
}

function mixesCollations(references: References): boolean {
  const queries = references.queries();
  const hasItsOwn = ({ collation, type }: Column): boolean =>
    collation !== undefined ||
    type.base === 'name' ||
    (type.isDomain && /^(text|varchar|bpchar)$/.test(type.base));
  const starTables = references.schema.stars.flatMap(({ fact, dimensions }) => [
    fact,
    ...dimensions.map(({ table }) => table),
  ]);
  const tables = [
    ...underlyingTables(mentionsIn(queries), references.schema).tables,
    ...(references.names('star') ? starTables : []),
  ];
  return (
    tables.some(({ columns }) => columns.some(hasItsOwn)) ||
    !!findNode(queries, (node) => 'CollateClause' in node)
  );
}

interface SelectOptions {
  readonly bounds: ShownBounds;
  /** Names for the first outputs, in place of their own. */
  readonly columnNames?: readonly string[];
  /** A condition for the last SELECT, where Postgres resolves its names after those of all tables. */
  readonly guard?: string | undefined;
  /** For rows that another query reads: they come in no order, and the last LIMIT shows only in `certain`. */
  readonly isRelation?: boolean | undefined;
}

export interface EmitOptions extends SelectOptions {
  readonly answers: ChasedAnswers;
  readonly hints?: Hints | undefined;
}

export interface Emitted {
  readonly sql: string;
  readonly notes: readonly string[];
  /** The query's own outputs. */
  readonly outputs: readonly { readonly name: string; readonly isRange: boolean }[];
}

export function emit(planned: Plan, options: EmitOptions): Emitted {
  const { query } = planned;
  const emission = emissionFor(planned, options.answers, options.hints);
  const output = emitSelect(query, emission, options);
  const notes = [
    ...notesOn(query.input, options.answers, emission.measures),
    ...cautionsOn(query),
    ...(options.isRelation ? [] : output.notes),
    ...notesOnDistribution(query),
    ...factsIn(query).flatMap((facts) => occurrencesOf(facts).flatMap(({ notes = [] }) => notes)),
  ];
  const text = printQuery(emission.ctes.before(output.sql));
  checkRewriteSize(text.length);
  return { sql: text, notes: [...new Set(notes)], outputs: output.outputs };
}

/** An answer's last SELECT. What it reads is added to the CTEs of `emission`. */
export function emitSelect(
  query: OperatorTree,
  emission: Emission,
  { bounds, columnNames = [], guard, isRelation }: SelectOptions,
): Omit<Emitted, 'sql'> & { readonly sql: Query } {
  const names = query.columns.map(({ name }, index) => columnNames[index] ?? name);
  const selection = emitAnswer(query, bounds, emission);
  const { from, where = [], ...order } = selection.clauses;
  const checks = [...(guard === undefined ? [] : [verbatim(guard)]), ...selection.notes];
  const clauses = { from, where: [...where, ...checks], ...(isRelation ? {} : order) };
  const outputs = names.map((name, index) => ({ name, isRange: selection.cells[index]?.kind === 'range' }));
  return { ...emitOutput({ ...selection, clauses }, names, bounds, emission), outputs };
}

/** Starts a statement, with the CTE that marks it. */
export function emissionFor(planned: Plan, answers: Emission['answers'], hints: Hints | undefined): Emission {
  const { query, types, attributes } = planned;
  const isOnCitus = tablesReadBy(query).some((table) => table.citus);
  const ctes = new Ctes(!isOnCitus);
  ctes.add('starchase', 'Marks this statement, so that it is not rewritten again.', preamble(planned));
  return {
    ...{ ctes, types, attributes, answers },
    leaves: planLeaves(query, answers !== 'possible', hints),
    measures: new Measures(types),
    mixesCollations: planned.mixesCollations,
    mode: isOnCitus ? 'MATERIALIZED' : undefined,
    metOpaque: false,
  };
}

/** The first CTE. Postgres types a parameter where it first meets it, and a rewrite changes that place or drops it. */
function preamble({ parameters }: Pick<Typing, 'parameters'>): Query {
  const typed = parameters.map(({ sql }, index) =>
    as(cast(verbatim(`$${index + 1}`), sql), `parameter_${index + 1}`),
  );
  return select({ columns: [as(quoted(MARKER), 'marker'), ...typed] });
}
