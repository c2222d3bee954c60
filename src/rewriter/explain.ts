import type { Session } from '../catalog/session.js';
import { explain } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import type { QueryOptions } from '../options.js';
import { splitStatements } from '../sql-text/statements.js';
import { analyse, locatingFaults } from './analysis.js';
import { hintsFor } from './hints.js';
import { locatedIn } from './script.js';

/** The plan of each statement in a script, as lines. For a `chosen` answer, that of the ranges that it appends. */
export async function explainScript(
  script: string,
  session: Session,
  config: Config,
  { answers, live = false }: QueryOptions,
): Promise<string[][]> {
  const plans: string[][] = [];
  const isStrong = answers === 'strong';
  for (const { sql, offset } of splitStatements(script)) {
    const plan = await locatedIn(script, offset, async () => {
      const bound = answers !== 'off' && (await analyse(sql, session, config, { isStrong }))?.bound;
      if (!bound) return ['No ranges: the statement needs no bounds.'];
      return locatingFaults(sql, async () =>
        explain(bound.plan, await hintsFor(bound.plan, session, live || bound.isView)),
      );
    });
    plans.push(plan);
  }
  return plans;
}
