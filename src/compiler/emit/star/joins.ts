import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { expectMostToPass } from '../../access/steering.js';
import { occurrencesOf, type KeyJoin, type Occurrence } from '../../ir/block.js';
import { tablesIn } from '../../ir/cells.js';
import { canFail, guardsFirst } from '../../ir/fallible.js';
import { waitsForJoins } from '../../plan/guards.js';
import type { FactsPlan } from '../../plan/tables.js';
import { col, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { innerJoin, leftJoin, type FromItem } from '../../sql/from.js';
import { and, hasValue, holds } from '../../sql/logic.js';

/**
 * `source` gives a dimension's FROM item, and `conditions` are further conjuncts on the joined rows. `passes` repeats
 * the whole filter as one expression, to guard another that can fail.
 */
export function joinDimensions(
  facts: FactsPlan,
  source: (occurrence: Occurrence) => FromItem,
  conditions: readonly Sql[],
): { from: FromItem[]; where: Sql[]; passes: Sql } {
  const { root, joins, residue, looksUp } = facts;
  const occurrences = occurrencesOf(facts);
  const from = joins.map(({ occurrence, optional, on }) => {
    const join = optional || looksUp ? leftJoin : innerJoin;
    return join(source(occurrence), ...on.map(toSql));
  });
  const inner = joins.filter(({ optional }) => !optional);
  const readsDimension = (conjunct: Node): boolean =>
    tablesIn(conjunct, occurrences).some((table) => table !== root);

  // Postgres evaluates a conjunct as soon as its tables are there, so one that must wait reads them all.
  const waits = (conjunct: Node): boolean => waitsForJoins(conjunct, facts);
  const inTurn = guardsFirst(
    residue.toSorted((a, b) => Number(waits(a)) - Number(waits(b))),
    occurrences,
  );
  const passes = holds(and(...inner.map(matched), ...conditions, ...inTurn.map(toSql)));
  const early = residue.filter(
    (conjunct) =>
      !waits(conjunct) && !(looksUp && readsDimension(conjunct) && canFail(conjunct, occurrences)),
  );
  const late = early.length < residue.length ? [passes] : [];
  if (!looksUp) return { from, where: [...early.map(toSql), ...conditions, ...late], passes };

  const onFact = early.filter((conjunct) => !readsDimension(conjunct)).map(toSql);
  const hidden = [...inner.map(matched), ...early.filter(readsDimension).map(toSql), ...conditions, ...late];
  return { from, where: [...onFact, ...hidden.map(expectMostToPass)], passes };
}

/** Whether a left join found a row. As a conjunct of its own, it would let the planner make that an inner join. */
export const matched = ({ occurrence, key }: KeyJoin): Sql =>
  hasValue(col(occurrence.alias, required(key[0]).name));
