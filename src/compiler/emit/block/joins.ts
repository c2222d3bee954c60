import { tablesIn } from '../../ir/cells.js';
import { occurrencesOf, type Join, type Occurrence } from '../../ir/block.js';
import { required } from '../../faults.js';
import { print } from '../../parse/print.js';
import type { FactsPlan } from '../../plan/tables.js';
import { needsChase } from '../../schema.js';
import { ident } from '../../sql.js';
import { takenForMost } from './estimates.js';
import { and } from '../logic.js';

/**
 * How facts meet chased dimensions. The planner has no statistics on those, so for an inner join it would sort
 * or hash the facts, and no parallel worker can read a CTE. So the rows are dropped by prefilters, which it can
 * judge, and the dimensions are only looked up: as arrays, which workers can read, by left joins, which keep its
 * estimate.
 */
export function looksUpDimensions(facts: FactsPlan): boolean {
  const onCitus = occurrencesOf(facts).some(({ table }) => table.citus);
  return !onCitus && facts.joins.some(({ occurrence }) => needsChase(occurrence.table));
}

/** `source` gives a dimension's FROM item, and `conditions` are further conjuncts on the joined rows. */
export function joinDimensions(
  facts: FactsPlan,
  source: (occurrence: Occurrence) => string,
  conditions: readonly string[],
): { from: string[]; where: string[] } {
  const { root, joins, residue } = facts;
  const looksUp = looksUpDimensions(facts);
  const from = joins.map(
    ({ occurrence, optional, on }) =>
      `${optional || looksUp ? 'LEFT JOIN' : 'JOIN'} ${source(occurrence)} ON ${on.map(print).join(' AND ')}`,
  );
  if (!looksUp) return { from, where: [...residue.map(print), ...conditions] };

  const inner = joins.filter(({ optional }) => !optional);
  const filter = residue.map((conjunct) => {
    const read = tablesIn(conjunct, occurrencesOf(facts));
    if (read.every((occurrence) => occurrence === root)) return print(conjunct);
    // It must not see the NULLs of a row that an inner join would have dropped.
    const needed = inner.filter(({ occurrence }) => read.includes(occurrence));
    return takenForMost(and(...needed.map(matched), print(conjunct)));
  });
  return {
    from,
    where: [...inner.map(matched).map(takenForMost), ...filter, ...conditions.map(takenForMost)],
  };
}

/** On its own, this would let the planner see an inner join. */
const matched = ({ occurrence, key }: Join): string =>
  `${ident(occurrence.alias)}.${ident(required(key[0]).name)} IS DISTINCT FROM NULL`;
