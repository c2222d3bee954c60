import type { Node, SelectStmt } from '@pgsql/types';
import { majorVersion } from '../catalog/grammar.js';
import { loadSchema, type LoadedSchema } from '../catalog/load.js';
import type { Session } from '../catalog/session.js';
import { isRewritten, mentionsIn, parseAsServer, underlyingTables } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import { holdsDeclaredRows } from '../schema/rules.js';
import { findStar, type Mentions, type Schema } from '../schema/schema.js';
import { mayBeQuery } from '../sql-text/statements.js';

/** The query that a statement is or carries, and what its names mean. */
export interface FoundQuery {
  readonly statement: Node;
  readonly query: SelectStmt;
  /** The statement defines a view or a materialized view. */
  readonly isView: boolean;
  readonly mentions: Mentions;
  readonly schema: LoadedSchema;
}

/**
 * Undefined if the statement's text alone shows that it is not ours to rewrite. `mayConcern` tells whether the
 * configuration could matter to a query, from a schema that was loaded without it.
 */
export async function findQuery(
  sql: string,
  session: Session,
  config: Config,
  mayConcern: (query: SelectStmt, bare: Schema) => boolean,
): Promise<FoundQuery | undefined> {
  if (!mayBeQuery(sql)) return undefined;
  const parsed = await parseAsServer(sql, () => majorVersion(session));
  const query = 'error' in parsed ? parsed.standIn() : parsed.query;
  if (!query || isRewritten(query)) return undefined;
  const mentions = mentionsIn(query);
  if (mentions.tables.length + mentions.routines.length === 0) return undefined;

  const { catalog = session } = session;
  const schema = await loadSchema(catalog, config, mentions).catch(async (error: unknown) => {
    // A key whose column was renamed must not stop the statements that no key could concern.
    if (!(error instanceof StarchaseError) || error.code !== SqlState.configuration) throw error;
    const bare = await loadSchema(catalog, { ...config, keys: [], stars: [], rules: [] }, mentions);
    if (mayConcern(query, bare)) throw error;
    return bare;
  });
  if ('statement' in parsed) {
    requireParsedViews(mentions, schema, () => mayConcern(query, schema));
    return { ...parsed, query, mentions, schema };
  }
  // Our parser must not stop a statement that needs nothing of us. It goes on as a query that reads nothing.
  const known = parsed.standIn((name) => schema.table(name) !== undefined);
  const namesStar = mentions.tables.some(({ name }) => findStar(schema.stars, name));
  if (namesStar || (readsDeclared(mentions, schema) && mayConcern(known, schema))) throw parsed.error;
  return { statement: { SelectStmt: {} }, query: {}, isView: false, mentions: mentionsIn({}), schema };
}

function readsDeclared(mentions: Partial<Mentions>, schema: Schema): boolean {
  const { tables, isDynamic } = underlyingTables(mentions, schema);
  return isDynamic || tables.some((table) => holdsDeclaredRows(table, schema));
}

function requireParsedViews(mentions: Mentions, schema: LoadedSchema, mayConcern: () => boolean): void {
  if (schema.unparsed.size === 0) return;
  for (const view of underlyingTables(mentions, schema).tables) {
    const { error } = schema.unparsed.get(view.oid) ?? {};
    if (!error || view.key || !readsDeclared({ tables: [view] }, schema) || !mayConcern()) continue;
    throw new StarchaseError(
      SqlState.refused,
      `starchase cannot read the view "${view.name}": ${error.message}`,
      {
        hint: 'Declare a key for the view itself, or set answers to off to run the query without bounds.',
      },
    );
  }
}
