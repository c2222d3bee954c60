import type { SelectStmt } from '@pgsql/types';
import { tableSpellings } from '../catalog/declared.js';
import { guardCondition } from '../catalog/premises.js';
import { checkRules } from '../catalog/rule-checks.js';
import type { Session } from '../catalog/session.js';
import { usableStores } from '../catalog/stores.js';
import {
  declaredParameters,
  definesView,
  groupsByKey,
  mentionsIn,
  openEnvelope,
  planChoice,
  positionOf,
  refusal,
  sameTokenIn,
  substitute,
  tablesChosen,
  touchesRows,
  underlyingTables,
  type Choice,
  type Schema,
  type Substitution,
  type Table,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { cheapestForms, usualForm } from './forms.js';
import { findQuery, type FoundQuery } from './query.js';
import type { RewriteOptions, StatementRewrite } from './types.js';
import { parametersOf, typesNamed } from './typing.js';

/** Rewrites a statement to run on the chosen repair. Undefined if it reads no table, or must see the raw rows. */
export async function rewriteChosen(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions,
): Promise<StatementRewrite | undefined> {
  const found = await findQuery(sql, session, config, (query, bare) => namesDeclared(query, bare, config));
  if (!found || touchesRows(found.query)) return undefined;
  const { query, schema, mentions } = found;
  const { missing: configNotes, lookedUp, tableOids } = schema;
  const choice = planChoice(sql, query, schema);
  const notes = [...configNotes, ...choice.notes];
  const passed = { sql, rewritten: false, notes, configNotes, lookedUp, tableOids };
  const aggregates = mentions.tables.length > 0;
  if (choice.replaced.length === 0) return { ...passed, aggregates };

  if (!schema.standardStrings && sql.includes("\\'")) {
    const location = Buffer.byteLength(sql.slice(0, sql.indexOf("\\'")));
    throw refusal('a backslash while standard_conforming_strings is off', location, 'Turn that setting on.');
  }
  const substitution = await substitutionFor(choice, found, session, options);
  return {
    ...passed,
    aggregates,
    rewritten: true,
    sql: substitute(choice, substitution),
    tableOids: [...tableOids, ...[...substitution.stores.values()].map(({ oid }) => oid)],
  };
}

async function substitutionFor(
  choice: Choice,
  { statement, query, schema, mentions }: FoundQuery,
  session: Session,
  { live, guard, parameterTypes = [] }: RewriteOptions,
): Promise<Substitution> {
  const tables = tablesChosen(choice);
  await checkRules(session, schema, tables);
  // A view that read the store would stand in the way of dropping it.
  if (definesView(statement)) return { formOf: usualForm, stores: new Map() };
  const stores = await usableStores(session, live ? [] : tables.filter(({ citus }) => !citus));

  const envelope = openEnvelope(choice.sql, statement, query);
  const span = { start: envelope.location, end: envelope.location + Buffer.byteLength(envelope.query) };
  const queryWith = (formOf: Substitution['formOf']): string => substitute(choice, { formOf, stores }, span);
  const declared = [...(await typesNamed(declaredParameters(statement), session)), ...parameterTypes];
  // Errors should point into the user's text. But Postgres knows nothing of declared keys.
  const checked = groupsByKey(choice) ? queryWith(usualForm) : envelope.query;
  const parameters = await parametersOf(checked, declared, session, (position) =>
    checked === envelope.query
      ? positionOf(choice.sql, envelope.location) - 1 + position
      : sameTokenIn(choice.sql, checked, position),
  );
  const formOf = await cheapestForms(tables, queryWith, parameters, session);

  const others = underlyingTables(mentions, schema).tables.filter((table) => !tables.includes(table));
  return { formOf, stores, guardOf: guard && ((table: Table) => guardCondition(guard, [table], others)) };
}

function namesDeclared(query: SelectStmt, bare: Schema, { keys, rules = [], stars }: Config): boolean {
  const declared = [...[...keys, ...rules].map(({ table }) => table), ...stars.map(({ name }) => name)];
  const names = declared.flatMap(tableSpellings).map(({ name }) => name);
  const reached = underlyingTables(mentionsIn(query), bare);
  return [...reached.tables.map(({ name }) => name), ...reached.names].some((name) => names.includes(name));
}
