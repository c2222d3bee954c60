import type { Session } from '../catalog/session.js';
import { expandStars } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { findQuery } from '../rewriter/query.js';
import { unbounded } from '../sql-text/marker.js';

/** What a user would run without starchase, to compare with. A star's name becomes its left joins. */
export async function plainSql(sql: string, session: Session, config: Config): Promise<string> {
  const found = config.stars.length > 0 ? await findQuery(sql, session, config, () => true) : undefined;
  return unbounded(found ? expandStars(sql, found.query, found.schema) : sql);
}
