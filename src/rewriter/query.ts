import type { Node, SelectStmt } from '@pgsql/types';
import { loadSchema, type LoadedSchema } from '../catalog/load.js';
import type { Session } from '../catalog/session.js';
import {
  isRewritten,
  mayBeQuery,
  mentionsIn,
  parseStatement,
  queryIn,
  type Mentions,
  type Schema,
} from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';

/** The query that a statement is or carries, and what its names mean. */
export interface FoundQuery {
  readonly statement: Node;
  readonly query: SelectStmt;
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
  const statement = await parseStatement(sql);
  const query = queryIn(statement);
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
  return { statement, query, mentions, schema };
}
