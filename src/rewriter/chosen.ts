import type { SelectStmt } from '@pgsql/types';
import { refuseEscape } from '../catalog/grammar.js';
import { guardCondition } from '../catalog/premises.js';
import { checkRules } from '../catalog/rule-checks.js';
import { savedGuard } from '../catalog/saved.js';
import type { Session } from '../catalog/session.js';
import { storesOf } from '../catalog/stores.js';
import { valueTypes } from '../catalog/types.js';
import {
  choiceFor,
  emitChosen,
  emitChosenWithRanges,
  isChosenInBlock,
  groupsByKey,
  mayHaveRanges,
  mentionsIn,
  onChosenRepair,
  openEnvelope,
  parseStatement,
  planChoice,
  queryAlone,
  sameTokenIn,
  touchesRows,
  underlyingTables,
  withAppendedRanges,
  withIdentity,
  type Choice,
  type Substitution,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { required } from '../errors.js';
import type { Bounds, ShownBounds } from '../options.js';
import { tableSpellings } from '../schema/declared.js';
import { differsFromRaw } from '../schema/rules.js';
import { isLarge, needsChase, type Schema, type Table } from '../schema/schema.js';
import { unbounded } from '../sql-text/marker.js';
import { analyse, orRefusal } from './analysis.js';
import { rewriteBounded, storeOids, type Bounded } from './bounded.js';
import { cheapestForms, usualForm } from './forms.js';
import { hintsFor } from './hints.js';
import { findQuery, type FoundQuery } from './query.js';
import { untouched, type RewriteOptions, type StatementRewrite } from './types.js';
import { parametersOf, preparedTypes } from './typing.js';

/** A statement that is to run on the chosen repair, and what each step of its rewrite needs. */
interface Job extends FoundQuery {
  readonly session: Session;
  readonly config: Config;
  /** Of the statement as it was written. */
  readonly choice: Choice;
  readonly options: RewriteOptions;
}

/** What a step made of the statement. It has no `sql` if it left that as it was. */
type Outcome = Partial<Pick<StatementRewrite, 'sql' | 'notes' | 'tableOids'>>;

/** Rewrites a statement to run on the chosen repair, unless it reads no table, or must see the raw rows. */
export async function rewriteChosen(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions & { readonly bounds: Bounds },
): Promise<StatementRewrite> {
  const found = await findQuery(sql, session, config, (query, bare) => namesDeclared(query, bare, config));
  if (!found || touchesRows(found.query)) return untouched(sql);
  const { query, schema, mentions } = found;
  const choice = planChoice(sql, query, schema);
  const bounds = options.bounds !== 'none' && mayHaveRanges(choice) ? options.bounds : undefined;
  const outcome =
    bounds || changesRows(choice)
      ? await outcomeOf({ ...found, session, config, choice, options }, bounds)
      : {};
  return {
    sql: outcome.sql ?? sql,
    rewritten: outcome.sql !== undefined,
    aggregates: mentions.tables.length > 0,
    notes: [...new Set([...schema.missing, ...choice.notes, ...(outcome.notes ?? [])])],
    configNotes: schema.missing,
    lookedUp: schema.lookedUp,
    tableOids: [...new Set([...schema.tableOids, ...(outcome.tableOids ?? [])])],
  };
}

const namesStar = ({ references }: Choice): boolean => references.names('star');

const changesRows = (choice: Choice): boolean => namesStar(choice) || choice.tables.some(differsFromRaw);

/** With ranges if `bounds` are wanted, or else as a star block. Where neither can be had, the chosen rows are just put in. */
async function outcomeOf(ofStatement: Job, bounds: ShownBounds | undefined): Promise<Outcome> {
  const { statement, isView, schema, session, choice, options } = ofStatement;
  if (!schema.standardStrings) refuseEscape(choice.sql, "\\'");
  // An analysis of the whole statement finds the types that PREPARE declares. One of its query alone must be told.
  const parameterTypes = [...(await preparedTypes(statement, session)), ...(options.parameterTypes ?? [])];
  // A view that read the store would stand in the way of dropping it.
  const inner = { parameterTypes, live: isView || options.live, guard: isView ? undefined : options.guard };
  const job = { ...ofStatement, options: inner };

  const runnable = namesStar(choice) ? await withoutStars(choice.sql, ofStatement) : choice;
  let outcome: Outcome = {};
  if (bounds) outcome = await withRanges(job, runnable, bounds);
  else if (mayUseBlock(job, runnable)) outcome = await asBlock(ofStatement);
  const notes = [...runnable.notes, ...(outcome.notes ?? [])];
  if (outcome.sql !== undefined) return { ...outcome, notes };
  const how = await substitutionFor(job, runnable);
  return {
    sql: changesRows(choice) ? onChosenRepair(runnable, how) : undefined,
    notes,
    tableOids: storeOids(how),
  };
}

/** Postgres does not know a star's name. The rewrite for a warehouse without conflicts says what it means. */
async function withoutStars(sql: string, { session, config, schema, choice, options }: Job): Promise<Choice> {
  if (!namesStar(choice)) return choiceFor(sql, schema);
  const { parameterTypes } = options;
  const asked = { parameterTypes, answers: 'consistent', bounds: 'glb', live: true } as const;
  const { rewrite } = await rewriteBounded(sql, session, { ...config, isRepaired: true }, asked);
  return choiceFor(rewrite.sql, schema);
}

/** Where a note says that something sees the raw rows, a block would not know of it. */
function mayUseBlock({ isView, choice }: Job, runnable: Choice): boolean {
  const hasNotes = [choice, runnable].some(({ notes }) => notes.length > 0);
  return !isView && !hasNotes && mayHaveRanges(choice) && runnable.tables.some(isLarge);
}

/** The statement without ranges, if it is one that a star block answers faster. */
async function asBlock({ session, config, choice, options }: Job): Promise<Outcome> {
  const outcome = await orRefusal(session, async (): Promise<Outcome> => {
    const analysis = await analyse(choice.sql, session, config, { ...options, isAsWritten: true });
    if (!analysis?.bound) return {};
    const { plan, guard, envelope } = analysis.bound;
    const compiled = { plan, guard, hints: await hintsFor(plan, session, options.live === true) };
    if (!isChosenInBlock(compiled)) return {};
    return {
      sql: envelope.before + emitChosen(compiled, envelope.columnNames) + envelope.after,
      tableOids: [...analysis.schema.tableOids, ...storeOids(compiled.hints)],
    };
  });
  return outcome instanceof Error ? {} : outcome;
}

/** The statement with the ranges of its `possible` answer after its own columns, if it has any. */
async function withRanges(job: Job, runnable: Choice, bounds: ShownBounds): Promise<Outcome> {
  const { session, config, schema, options } = job;
  const envelope = openEnvelope(job.choice.sql, job.statement, job.query);
  const choice = await choiceFor(queryAlone(envelope.query), schema);
  const asked = { ...options, answers: 'possible', bounds: 'both', isRelation: true } as const;
  const attempt = (text: () => string): Promise<(Bounded & { text: string }) | Error> =>
    orRefusal(session, async () => ({
      text: text(),
      ...(await rewriteBounded(text(), session, config, asked)),
    }));
  // What was added to tell the rows apart must not be the reason for a refusal.
  const identified = await attempt(() => withIdentity(choice));
  const bounded = identified instanceof Error ? await attempt(() => choice.sql) : identified;
  if (bounded instanceof Error) return { notes: [`no ranges are appended: ${bounded.message}`] };

  const { text, rewrite: possible, compiled } = bounded;
  if (!compiled || !possible.outputs?.some(({ isRange }) => isRange)) return {};

  const isInBlock = mayUseBlock(job, runnable) && isChosenInBlock(compiled);
  const starless = await withoutStars(text, job);
  // A block needs this query only for its types, so any form of the tables will do.
  const how = isInBlock ? LIVE : await substitutionFor(job, runnable);
  const chosen = onChosenRepair(starless, how);
  const { columns } = await session.describe(unbounded(chosen), options.parameterTypes);
  const types = await valueTypes(session, columns);
  const outputs = possible.outputs.map(({ name, isRange }, index) => {
    const { sql: type, isSortable } = required(types[index]);
    return { name: envelope.columnNames[index] ?? name, isRange, type, isSortable };
  });
  const appended = isInBlock
    ? emitChosenWithRanges(compiled, { bounds, choice, outputs })
    : withAppendedRanges(chosen, possible.sql, { bounds, choice, outputs });
  return {
    sql: envelope.before + appended.sql + envelope.after,
    notes: [...possible.notes, ...appended.notes],
    tableOids: [...storeOids(how), ...possible.tableOids],
  };
}

/** Right for any use of a query. */
const LIVE: Substitution = { formOf: usualForm, stores: new Map() };

/** Has Postgres check the query, and finds out how each of its tables is best read. */
async function substitutionFor(job: Job, choice: Choice): Promise<Substitution> {
  const { isView, schema, mentions, session } = job;
  const { live, guard, parameterTypes = [] } = job.options;
  const { tables } = choice;
  await checkRules(session, schema, tables);
  if (isView) return LIVE;
  const chased = tables.filter(needsChase);
  const { stores } = await storesOf(session, live ? [] : chased.filter(({ citus }) => !citus));

  const envelope = openEnvelope(choice.sql, await parseStatement(choice.sql), choice.query);
  const span = { start: envelope.location, end: envelope.location + Buffer.byteLength(envelope.query) };
  const queryWith = (formOf: Substitution['formOf']): string =>
    onChosenRepair(choice, { formOf, stores }, span);
  // Errors should point into the user's text. But Postgres knows nothing of declared keys.
  const checked = groupsByKey(choice) ? queryWith(usualForm) : envelope.query;
  const parameters = await parametersOf(checked, parameterTypes, session, (position) =>
    checked === envelope.query ? envelope.offset + position : sameTokenIn(choice.sql, checked, position),
  );
  const formOf = await cheapestForms(chased, queryWith, parameters, session);

  if (guard === 'saved') return { formOf, stores, guardOf: (table) => savedGuard([table], job) };
  const others = underlyingTables(mentions, schema).tables.filter((table) => !tables.includes(table));
  return { formOf, stores, guardOf: guard && ((table: Table) => guardCondition(guard, [table], others)) };
}

function namesDeclared(query: SelectStmt, bare: Schema, { keys, rules = [], stars }: Config): boolean {
  const declared = [...[...keys, ...rules].map(({ table }) => table), ...stars.map(({ name }) => name)];
  const names = declared.flatMap(tableSpellings).map(({ name }) => name);
  const reached = underlyingTables(mentionsIn(query), bare);
  return [...reached.tables.map(({ name }) => name), ...reached.names].some((name) => names.includes(name));
}
