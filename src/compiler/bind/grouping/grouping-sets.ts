import type { GroupingSet, Node, SelectStmt } from '@pgsql/types';
import { groupingKeysIn } from '../../names/clause-items.js';
import { distinctBy } from '../../lists.js';
import { LIMITS, tooComplex } from '../../parse/limits.js';

type Sets = number[][];

/** Expands GROUP BY, with ROLLUP, CUBE and GROUPING SETS, into sets of key indexes. */
export function groupingSets(select: SelectStmt, indexOf: (key: Node) => number): Sets {
  const unit = (node: Node): number[] => groupingKeysIn(node).map(indexOf);
  const expand = (node: Node): Sets => ('GroupingSet' in node ? expandSet(node.GroupingSet) : [unit(node)]);

  function expandSet({ kind, content = [] }: GroupingSet): Sets {
    if (kind === 'GROUPING_SET_SETS') return content.flatMap(expand);
    const units = content.map(unit);
    if (kind === 'GROUPING_SET_CUBE') return product(units.map((keys) => [keys, []]));
    return Array.from({ length: units.length + 1 }, (_, dropped) =>
      units.slice(0, units.length - dropped).flat(),
    );
  }

  const sets = product((select.groupClause ?? []).map(expand)).map((set) =>
    [...new Set(set)].sort((a, b) => a - b),
  );
  return select.groupDistinct ? distinctBy(sets, String) : sets;
}

function product(factors: readonly Sets[]): Sets {
  let sets: Sets = [[]];
  for (const factor of factors) {
    if (sets.length * factor.length > LIMITS.groupingSets) {
      throw tooComplex(`has more than ${LIMITS.groupingSets} grouping sets`);
    }
    sets = sets.flatMap((set) => factor.map((keys) => [...set, ...keys]));
  }
  return sets;
}
