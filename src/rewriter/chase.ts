import { loadSchema } from '../catalog/load.js';
import { checkRules } from '../catalog/rule-checks.js';
import type { Session } from '../catalog/session.js';
import { emitChase } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import { findStar } from '../schema/schema.js';
import { unbounded } from '../sql-text/marker.js';

/** The SELECT that gives a star's m-Chase. */
export async function chaseSql(name: string, session: Session, config: Config): Promise<string> {
  const schema = await loadSchema(session, config);
  const star = findStar(schema.stars, name);
  if (star) {
    await checkRules(session, schema, [star.fact, ...star.dimensions.map(({ table }) => table)]);
    return unbounded(emitChase(star));
  }
  const declared = config.stars.map((star) => star.name);
  if (declared.includes(name)) {
    throw new StarchaseError(SqlState.unknownTable, schema.missing.join('; '), {
      hint: 'Check the names, the database and the search_path.',
    });
  }
  throw new StarchaseError(SqlState.unknownTable, `the configuration has no star "${name}"`, {
    hint: declared.length > 0 ? `Its stars are ${declared.join(', ')}.` : 'Declare one under "stars".',
  });
}
