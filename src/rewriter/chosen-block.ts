import type { Session } from '../catalog/session.js';
import { emitChosen, isChosenInBlock } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { analyse, orRefusal } from './analysis.js';
import { hintsFor } from './hints.js';
import type { RewriteOptions } from './types.js';

/** A statement on the chosen repair, without ranges, if it is one that a star block answers faster. */
export async function chosenInBlock(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions,
): Promise<{ sql: string; tableOids: number[] } | undefined> {
  const rewrite = await orRefusal(session, async () => {
    const { bound, schema } = (await analyse(sql, session, config, { ...options, isAsWritten: true })) ?? {};
    if (!bound || !schema) return undefined;
    const { plan, guard, envelope } = bound;
    const compiled = { plan, guard, hints: await hintsFor(plan, session, options.live === true) };
    if (!isChosenInBlock(compiled)) return undefined;
    return {
      sql: envelope.before + emitChosen(compiled, envelope.columnNames) + envelope.after,
      tableOids: [...schema.tableOids, ...[...compiled.hints.stores.values()].map(({ oid }) => oid)],
    };
  });
  return rewrite instanceof Error ? undefined : rewrite;
}
