import type { Session } from '../catalog/session.js';
import { expandStars, unbounded } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { findQuery } from '../rewriter/query.js';

/** What a user would run without starchase, to compare with. A star's name becomes its left joins. */
export async function plainSql(sql: string, session: Session, config: Config): Promise<string> {
  const found = config.stars.length > 0 ? await findQuery(sql, session, config, () => true) : undefined;
  return unbounded(found ? expandStars(sql, found.query, found.schema) : sql);
}

/** Other answers rank the groups differently, so their LIMIT would cut off some of those that are shown. */
export async function withoutLimit(sql: string): Promise<string> {
  const { scan } = await import('libpg-query');
  // The scanner fails on a control character. A space takes up the same byte.
  const { tokens } = await scan(sql.replace(/[^\n\r -\uffff]/g, ' '));
  let [depth, previous] = [0, ''];
  for (const { text, start } of tokens) {
    const word = text.toLowerCase();
    if (word === '(') depth++;
    else if (word === ')') depth--;
    else if (depth === 0 && /^(limit|offset|fetch)$/.test(word) && previous !== 'as' && previous !== '.') {
      return Buffer.from(sql).subarray(0, start).toString();
    }
    previous = word;
  }
  return sql;
}
