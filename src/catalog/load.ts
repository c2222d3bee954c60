import {
  mentionsIn,
  mentionsInSource,
  parseStatement,
  required,
  selectIn,
  type Mentions,
  type QualifiedName,
  type Schema,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { assembleSchema, type Definitions } from './assemble.js';
import { tableSpellings } from './declared.js';
import { lookUp, type CatalogRows } from './lookup.js';
import type { DeclaredRules } from './rule-checks.js';
import { parseRules } from './rule-expressions.js';
import type { Session } from './session.js';

export interface LoadedSchema extends Schema {
  readonly declaredRules: DeclaredRules;
  readonly lookedUp: Mentions;
  readonly tableOids: readonly number[];
  /** Whether any of them is a function that users wrote, or a table whose policies may call one. */
  readonly hasUsersCode: boolean;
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
  const { views, bodies }: Definitions = { views: new Map(), bodies: new Map() };
  let wanted: Mentions = {
    tables: tables.add([...declared.flatMap(tableSpellings), ...mentions.tables]),
    routines: routines.add([...mentions.routines, ...mentionsIn([...parsed.values()]).routines]),
  };
  let catalog: CatalogRows | undefined;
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
      if (definition !== null) views.set(oid, required(selectIn(await parseStatement(definition))));
    }
    for (const { body } of found.routines) if (body) bodies.set(body, mentionsInSource(body));
    const inside = [mentionsIn(added.map((table) => views.get(table.oid))), ...bodies.values()];
    wanted = {
      tables: tables.add(inside.flatMap((mentions) => mentions.tables)),
      routines: routines.add(inside.flatMap((mentions) => mentions.routines)),
    };
  } while (wanted.tables.length + wanted.routines.length > 0);

  return {
    ...assembleSchema(catalog, { views, bodies }, config, parsed),
    lookedUp: { tables: tables.all(), routines: routines.all() },
    tableOids: catalog.tables.map((table) => table.oid),
    hasUsersCode:
      catalog.routines.some((row) => row.interpreted) || catalog.tables.some((row) => row.rowSecurity),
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
