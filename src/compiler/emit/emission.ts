import type { Attributes } from '../ir/attributes.js';
import type { Types } from '../ir/types.js';
import type { BlockPlan } from '../plan/block.js';
import type { LeafPlans } from '../plan/leaves.js';
import type { Measures } from '../plan/measure.js';
import type { SharedWorlds } from './star/subtotals.js';
import type { Worlds } from './star/worlds.js';
import type { Ctes } from '../sql/queries.js';

/** What the operators of one statement share while they are emitted. */
export interface Emission {
  readonly ctes: Ctes;
  readonly leaves: LeafPlans;
  readonly types: Types;
  readonly measures: Measures;
  /** For the working columns that an operator needs. */
  readonly attributes: Attributes;
  readonly isStrong: boolean;
  readonly isPossible: boolean;
  /** There is one repair only, so a block's aggregates are exact. */
  readonly isChosen: boolean;
  /** What a block takes in place of its own worlds. */
  readonly worldsOf?: (block: BlockPlan) => {
    readonly worlds?: Worlds;
    readonly shared?: SharedWorlds | undefined;
  };
  readonly mixesCollations: boolean;
  /** On Citus each operator is a task of its own: see `afterShards`. */
  readonly mode: 'MATERIALIZED' | undefined;
  /** Set once a function has no rule for ranges, so that the answer counts the values without bounds. */
  metOpaque: boolean;
}
