import { mentionsIn, parseAsServer, parseRules, type Unparsed } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { required } from '../errors.js';
import { tableSpellings } from '../schema/declared.js';
import {
  mergedMentions,
  type ImplicitCall,
  type Mentions,
  type QualifiedName,
  type Schema,
} from '../schema/schema.js';
import { assembleSchema, findTable, type Definitions } from './assemble.js';
import { majorVersion } from './grammar.js';
import { lookUpPolicies, lookUpTypeCode } from './implicit.js';
import { lookUp, type CatalogRows } from './lookup.js';
import { lookUpOverloads } from './routines.js';
import type { DeclaredRules } from './rule-checks.js';
import type { Session } from './session.js';

export interface LoadedSchema extends Schema {
  readonly declaredRules: DeclaredRules;
  readonly lookedUp: Mentions;
  readonly tableOids: readonly number[];
  /** By OID, the views whose definitions our parser cannot read. Their queries are only sketches. */
  readonly unparsed: ReadonlyMap<number, Unparsed>;
}

const NOTHING: Mentions = { tables: [], routines: [] };

/** Reads the declared tables, the names that a statement mentions, and all that their views and functions mention in turn. */
export async function loadSchema(
  session: Session,
  config: Config,
  mentions = NOTHING,
): Promise<LoadedSchema> {
  const declared = [
    ...[...config.keys, ...(config.rules ?? [])].map(({ table }) => table),
    ...config.stars.map((star) => star.fact),
  ];
  const parsed = await parseRules(config);
  const [tables, routines] = [new NameSet(), new NameSet()];
  const types = new Set<string>();
  const views: Definitions['views'] = new Map();
  const overloads: Definitions['overloads'] = new Map();
  const unparsed = new Map<number, Unparsed>();
  let implicitCalls: ImplicitCall[];
  let catalog: CatalogRows | undefined;
  /** Keeps the names that are new. */
  const unseen = (all: Mentions): Mentions => {
    const newTypes = all.types?.filter((name) => !types.has(name) && types.add(name));
    return { tables: tables.add(all.tables), routines: routines.add(all.routines), types: newTypes ?? [] };
  };
  let wanted = unseen(
    mergedMentions([
      { tables: declared.flatMap(tableSpellings) },
      mentions,
      mentionsIn([...parsed.values()]),
    ]),
  );
  do {
    const found = await lookUp(session, wanted);
    const known = new Set(catalog?.tables.map((table) => table.oid));
    const added = found.tables.filter((table) => !known.has(table.oid));
    catalog = {
      ...found,
      tables: [...(catalog?.tables ?? []), ...added],
      routines: [...(catalog?.routines ?? []), ...found.routines],
    };
    for (const { oid, definition } of added) {
      if (definition === null) continue;
      const view = await parseAsServer(definition, () => majorVersion(session));
      if ('error' in view) unparsed.set(oid, view);
      views.set(oid, 'error' in view ? view.standIn() : required(view.query));
    }
    for (const [row, overload] of await lookUpOverloads(session, found.routines, found.path))
      overloads.set(row, overload);
    const secured = catalog.tables.filter((table) => table.rowSecurity).map((table) => table.oid);
    const owners = [...types, ...catalog.tables.map((table) => table.name)];
    implicitCalls = [
      ...(await lookUpPolicies(session, secured, views.size > 0)),
      ...(found.hasTypeCode ? await lookUpTypeCode(session, owners) : []),
    ];
    const code = [...overloads.values(), ...implicitCalls].map((code) => code.mentions);
    wanted = unseen(mergedMentions([mentionsIn(added.map((table) => views.get(table.oid))), ...code]));
  } while (
    wanted.tables.length + wanted.routines.length > 0 ||
    (catalog.hasTypeCode && wanted.types?.length)
  );

  const { tables: rows, path } = catalog;
  const exists = (name: QualifiedName): boolean => findTable(rows, name, path) !== undefined;
  for (const [oid, { standIn }] of unparsed) views.set(oid, standIn(exists));
  return {
    ...assembleSchema(catalog, { views, overloads, implicitCalls }, config, parsed),
    unparsed,
    lookedUp: { tables: tables.all(), routines: routines.all() },
    tableOids: catalog.tables.map((table) => table.oid),
  };
}

class NameSet {
  private readonly names = new Map<string, QualifiedName>();

  /** Returns those that are new. */
  add(names: readonly QualifiedName[]): QualifiedName[] {
    const before = this.names.size;
    for (const name of names) this.names.set(JSON.stringify([name.schema, name.name]), name);
    return this.all().slice(before);
  }

  all(): QualifiedName[] {
    return [...this.names.values()];
  }
}
