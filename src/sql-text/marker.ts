/** How starchase knows its own SQL, so that it is not rewritten again. */

/** Stands in the first CTE of every rewrite. Unlike a comment, it survives in a view's definition. */
export const MARKER = 'rewritten by starchase';

/** Names a table's chosen rows. A CTE would keep Postgres from merging them into the query around. */
export const CHOSEN_ALIAS = 'starchase_chosen';

/** For our own SQL, which must see the raw rows even if the connection runs through our proxy. It keeps positions. */
export const unbounded = (sql: string): string => `${sql}\n/* starchase: answers=off */`;
