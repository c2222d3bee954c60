import type { SelectStmt } from '@pgsql/types';
import type { ChasedAnswers, ShownBounds } from '../options.js';
import { bindAnswer } from './bind/answer.js';
import { Classifier } from './bind/names/classifier.js';
import { factsIn, occurrencesOf, tablesReadBy, type Answer } from './ir/block.js';
import { References } from './bind/names/references.js';
import { emitAnswer } from './emit/answer.js';
import { Ctes, select } from './emit/layout.js';
import { emitOutput } from './emit/output.js';
import { MARKER } from './marker.js';
import { notesOnDistribution } from './plan/distribution.js';
import type { Hints } from './plan/hints.js';
import { notesOn } from './plan/notes.js';
import type { TypeOf, ValueType } from './plan/types.js';
import type { Schema } from './schema.js';
import { literal } from './sql.js';

/**
 * The compiler's two halves. Between them the caller asks Postgres for types (see `probeOf`), so that the
 * compiler itself does no I/O.
 */

export interface Binding {
  /** Undefined if the query is to be passed on as it is. */
  readonly answer: Answer | undefined;
  /** Whether it aggregates at all, so that a key declared for a misspelled table could have mattered. */
  readonly aggregates: boolean;

  readonly namesStar: boolean;
}

export function bind(query: SelectStmt, schema: Schema): Binding {
  const references = new References(schema, query);
  const classifier = new Classifier(references);
  const needsBounds = classifier.cause(query) !== undefined;
  const aggregates = needsBounds || classifier.aggregatesAnything(query);
  // By the time the statement runs, an unknown name could be a view of a table with a declared key.
  if (aggregates) references.requireKnownTables();
  return {
    answer: needsBounds ? bindAnswer(query, references, classifier) : undefined,
    aggregates,
    namesStar: references.names('star'),
  };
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
  readonly typesOf: (answer: Answer) => TypeOf;
}

export interface EmitOptions {
  readonly answers: ChasedAnswers;
  readonly bounds: ShownBounds;
  /** Names for the first outputs, in place of their own. */
  readonly columnNames: readonly string[];
  readonly hints?: Hints | undefined;
  /** A condition for the last SELECT, where Postgres resolves its names after those of all tables. */
  readonly guard?: string | undefined;
}

export function emit(
  answer: Answer,
  schema: Schema,
  typing: Typing,
  options: EmitOptions,
): { sql: string; notes: string[] } {
  const { answers, bounds, columnNames, hints, guard } = options;
  const ctes = new Ctes(!tablesReadBy(answer).some((table) => table.citus));
  ctes.add('starchase', 'Marks this statement, so that it is not rewritten again.', preamble(typing));

  const emission = { answers, bounds, repairs: schema.repairs, typesOf: typing.typesOf, ctes, hints };
  const names = answer.columns.map(({ name }, index) => columnNames[index] ?? name);
  const { clauses, ...selection } = emitAnswer(answer, emission);
  const where = [...(clauses.where ?? []), ...(guard === undefined ? [] : [guard])];
  const output = emitOutput({ ...selection, clauses: { ...clauses, where } }, names, emission);
  return {
    sql: ctes.before(output.sql),
    notes: [
      ...new Set(notesOn(answer, answers, typing.typesOf)),
      ...output.notes,
      ...notesOnDistribution(answer),
      ...new Set(
        factsIn(answer)
          .flatMap(occurrencesOf)
          .flatMap(({ notes = [] }) => notes),
      ),
    ],
  };
}

/** The first CTE. Postgres types a parameter where it first meets it, and a rewrite changes that place or drops it. */
export function preamble(typing: Typing): string {
  const parameters = typing.parameters.map(
    ({ sql }, index) => `CAST($${index + 1} AS ${sql}) AS parameter_${index + 1}`,
  );
  return select({ columns: [`${literal(MARKER)} AS marker`, ...parameters] });
}
