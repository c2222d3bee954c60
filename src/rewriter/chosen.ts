import type { SelectStmt } from '@pgsql/types';
import { refuseEscape } from '../catalog/grammar.js';
import { guardCondition } from '../catalog/premises.js';
import { checkRules } from '../catalog/rule-checks.js';
import { savedGuard } from '../catalog/saved.js';
import type { Session } from '../catalog/session.js';
import { usableStores } from '../catalog/stores.js';
import {
  choiceFor,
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
  type Choice,
  type Substitution,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import type { Bounds } from '../options.js';
import { tableSpellings } from '../schema/declared.js';
import { differsFromRaw } from '../schema/rules.js';
import { isLarge, needsChase, type Schema, type Table } from '../schema/schema.js';
import { withRanges } from './appended.js';
import { rewriteBounded } from './bounded.js';
import { chosenInBlock } from './chosen-block.js';
import { cheapestForms, usualForm } from './forms.js';
import { findQuery, type FoundQuery } from './query.js';
import type { RewriteOptions, StatementRewrite } from './types.js';
import { parametersOf, preparedTypes } from './typing.js';

/** Rewrites a statement to run on the chosen repair. Undefined if it reads no table, or must see the raw rows. */
export async function rewriteChosen(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions & { readonly bounds: Bounds },
): Promise<StatementRewrite | undefined> {
  const found = await findQuery(sql, session, config, (query, bare) => namesDeclared(query, bare, config));
  if (!found || touchesRows(found.query)) return undefined;
  const { statement, query, isView, schema, mentions } = found;
  const { missing: configNotes, lookedUp } = schema;
  const choice = planChoice(sql, query, schema);
  const result = (
    rewritten?: string,
    notes: readonly string[] = [],
    oids: readonly number[] = [],
  ): StatementRewrite => ({
    ...{ sql: rewritten ?? sql, rewritten: rewritten !== undefined, aggregates: mentions.tables.length > 0 },
    ...{ notes: [...new Set([...configNotes, ...choice.notes, ...notes])], configNotes, lookedUp },
    tableOids: [...new Set([...schema.tableOids, ...oids])],
  });
  const namesStar = choice.references.names('star');
  const changesRows = namesStar || choice.tables.some(differsFromRaw);
  const { bounds } = options;
  const mayAppend = bounds !== 'none' && mayHaveRanges(choice);
  if (!changesRows && !mayAppend) return result();

  if (!schema.standardStrings) refuseEscape(sql, "\\'");
  const parameterTypes = [...(await preparedTypes(statement, session)), ...(options.parameterTypes ?? [])];
  // A view that read the store would stand in the way of dropping it.
  const inner = { parameterTypes, live: isView || options.live, guard: isView ? undefined : options.guard };

  // An analysis of the whole statement finds the types that PREPARE declares by itself.
  const ofStatement = { ...inner, parameterTypes: options.parameterTypes };

  /** Postgres does not know a star's name. The rewrite for a warehouse without conflicts says what it means. */
  const withoutStars = async (text: string, { parameterTypes }: RewriteOptions = inner): Promise<Choice> => {
    const asked = { parameterTypes, answers: 'consistent', bounds: 'glb', live: true } as const;
    const repaired = { ...config, isRepaired: true };
    const plain = namesStar ? (await rewriteBounded(text, session, repaired, asked)).rewrite.sql : text;
    return choiceFor(plain, schema);
  };
  const runnable = namesStar ? await withoutStars(sql, ofStatement) : choice;
  // Where a note says that something sees the raw rows, a block would not know of it.
  const mayUseBlock =
    !isView &&
    [choice, runnable].every(({ notes }) => notes.length === 0) &&
    mayHaveRanges(choice) &&
    runnable.tables.some(isLarge);
  let planned: Substitution | undefined;
  const substitution = async (): Promise<Substitution> =>
    (planned ??= await substitutionFor(runnable, found, session, inner));
  const stores = (): number[] => [...(planned?.stores.values() ?? [])].map(({ oid }) => oid);
  const unranged = async (notes: readonly string[] = []): Promise<StatementRewrite> => {
    const how = await substitution();
    return result(
      changesRows ? onChosenRepair(runnable, how) : undefined,
      [...runnable.notes, ...notes],
      stores(),
    );
  };
  if (!mayAppend) {
    const block = mayUseBlock ? await chosenInBlock(sql, session, config, ofStatement) : undefined;
    return block ? result(block.sql, [], block.tableOids) : unranged();
  }

  const envelope = openEnvelope(sql, statement, query);
  const possible = { ...inner, answers: 'possible', bounds: 'both', isRelation: true } as const;
  const ranged = await withRanges(queryAlone(envelope.query), schema, session, {
    ...{ bounds, columnNames: envelope.columnNames, parameterTypes },
    mayUseBlock,
    possible: (text) => rewriteBounded(text, session, config, possible),
    chosen: async (text, isOnlyTyped) =>
      onChosenRepair(await withoutStars(text), isOnlyTyped ? LIVE : await substitution()),
  });
  if (ranged.sql === undefined) return unranged(ranged.notes);
  return result(
    envelope.before + ranged.sql + envelope.after,
    [...runnable.notes, ...ranged.notes],
    [...stores(), ...ranged.tableOids],
  );
}

/** Right for any use of a query. */
const LIVE: Substitution = { formOf: usualForm, stores: new Map() };

/** Has Postgres check the query, and finds out how each of its tables is best read. */
async function substitutionFor(
  choice: Choice,
  found: FoundQuery,
  session: Session,
  { live, guard, parameterTypes = [] }: RewriteOptions,
): Promise<Substitution> {
  const { isView, schema, mentions } = found;
  const { tables } = choice;
  await checkRules(session, schema, tables);
  if (isView) return LIVE;
  const chased = tables.filter(needsChase);
  const stores = await usableStores(session, live ? [] : chased.filter(({ citus }) => !citus));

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

  if (guard === 'saved') return { formOf, stores, guardOf: (table) => savedGuard([table], found) };
  const others = underlyingTables(mentions, schema).tables.filter((table) => !tables.includes(table));
  return { formOf, stores, guardOf: guard && ((table: Table) => guardCondition(guard, [table], others)) };
}

function namesDeclared(query: SelectStmt, bare: Schema, { keys, rules = [], stars }: Config): boolean {
  const declared = [...[...keys, ...rules].map(({ table }) => table), ...stars.map(({ name }) => name)];
  const names = declared.flatMap(tableSpellings).map(({ name }) => name);
  const reached = underlyingTables(mentionsIn(query), bare);
  return [...reached.tables.map(({ name }) => name), ...reached.names].some((name) => names.includes(name));
}
