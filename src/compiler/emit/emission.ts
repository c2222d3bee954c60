import type { Answers } from '../../options.js';
import type { Attributes } from '../ir/attributes.js';
import type { Types } from '../ir/types.js';
import type { LeafPlans } from '../plan/leaves.js';
import type { Measures } from '../plan/measure.js';
import type { Ctes } from '../sql/queries.js';

/** What the operators of one statement share while they are emitted. */
export interface Emission {
  readonly ctes: Ctes;
  readonly leaves: LeafPlans;
  readonly types: Types;
  readonly measures: Measures;
  /** For the working columns that an operator needs. */
  readonly attributes: Attributes;
  readonly answers: Exclude<Answers, 'off'>;
  /** The statement gives the chosen answer beside the possible one, so a block may scan its facts once for both. */
  readonly isPaired?: boolean;
  readonly mixesCollations: boolean;
  /** On Citus each operator is a task of its own: see `afterShards`. */
  readonly mode: 'MATERIALIZED' | undefined;
  /** Set once a function has no rule for ranges, so that the answer counts the values without bounds. */
  metOpaque: boolean;
}
