import type { Block, OperatorTree, Scan, StandardQuery } from '../ir/operators.js';
import { operatorsIn, valuesOf } from '../ir/tree.js';
import { planBlock, planReading, type BlockPlan, type ReadingPlan } from './block.js';
import type { Hints } from './hints.js';
import { planFacts, type FactsPlan } from './tables.js';

/** How each operator that reads tables gets their rows. This is the last pass, since it needs the hints. */
export interface LeafPlans {
  readonly blocks: ReadonlyMap<Block, BlockPlan>;
  readonly scans: ReadonlyMap<Scan, FactsPlan>;
  readonly standardQueries: ReadonlyMap<StandardQuery, readonly ReadingPlan[]>;
}

/** With `onlyCertain`, a standard query at the root need not list all the rows of a key in conflict. */
export function planLeaves(
  { input }: OperatorTree,
  onlyCertain: boolean,
  hints: Hints | undefined,
): LeafPlans {
  const blocks = new Map<Block, BlockPlan>();
  const scans = new Map<Scan, FactsPlan>();
  const standardQueries = new Map<StandardQuery, ReadingPlan[]>();
  for (const leaf of operatorsIn(input)) {
    if (leaf.kind === 'block') blocks.set(leaf, planBlock(leaf.groups, hints));
    if (leaf.kind === 'scan') scans.set(leaf, planFacts(leaf.facts, valuesOf(leaf.definitions), [], hints));
    if (leaf.kind !== 'standard') continue;
    const readings = leaf.rows.readings.map((each) =>
      planReading(each, onlyCertain && leaf === input, hints),
    );
    standardQueries.set(leaf, readings);
  }
  return { blocks, scans, standardQueries };
}
