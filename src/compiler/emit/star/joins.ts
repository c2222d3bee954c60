import type { Node } from '@pgsql/types';
import { tablesIn } from '../../ir/cells.js';
import { occurrencesOf, type Join, type Occurrence } from '../../ir/block.js';
import { required } from '../../faults.js';
import { print } from '../../parse/print.js';
import type { FactsPlan } from '../../plan/tables.js';
import { ident } from '../../sql/quote.js';
import { takenForMost } from '../../access/steering.js';
import { and, holds } from '../../sql/logic.js';
import { canFail, guardsFirst } from '../../ir/fallible.js';
import { waitsForJoins } from '../../plan/guards.js';

/**
 * `source` gives a dimension's FROM item, and `conditions` are further conjuncts on the joined rows. `passes` repeats
 * the whole filter as one expression, to guard another that can fail.
 */
export function joinDimensions(
  facts: FactsPlan,
  source: (occurrence: Occurrence) => string,
  conditions: readonly string[],
): { from: string[]; where: string[]; passes: string } {
  const { root, joins, residue, looksUp } = facts;
  const occurrences = occurrencesOf(facts);
  const from = joins.map(
    ({ occurrence, optional, on }) =>
      `${optional || looksUp ? 'LEFT JOIN' : 'JOIN'} ${source(occurrence)} ON ${on.map(print).join(' AND ')}`,
  );
  const inner = joins.filter(({ optional }) => !optional);
  const readsDimension = (conjunct: Node): boolean =>
    tablesIn(conjunct, occurrences).some((table) => table !== root);

  // Postgres evaluates a conjunct as soon as its tables are there, so one that must wait reads them all.
  const waits = (conjunct: Node): boolean => waitsForJoins(conjunct, facts);
  const inTurn = guardsFirst(
    residue.toSorted((a, b) => Number(waits(a)) - Number(waits(b))),
    occurrences,
  );
  const passes = holds(and(...inner.map(matched), ...conditions, ...inTurn.map(print)));
  const early = residue.filter(
    (conjunct) =>
      !waits(conjunct) && !(looksUp && readsDimension(conjunct) && canFail(conjunct, occurrences)),
  );
  const late = early.length < residue.length ? [passes] : [];
  if (!looksUp) return { from, where: [...early.map(print), ...conditions, ...late], passes };

  const onFact = early.filter((conjunct) => !readsDimension(conjunct)).map(print);
  const hidden = [...inner.map(matched), ...early.filter(readsDimension).map(print), ...conditions, ...late];
  return { from, where: [...onFact, ...hidden.map(takenForMost)], passes };
}

/** On its own, this would let the planner see an inner join. */
export const matched = ({ occurrence, key }: Join): string =>
  `${ident(occurrence.alias)}.${ident(required(key[0]).name)} IS DISTINCT FROM NULL`;
