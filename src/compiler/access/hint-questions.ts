import { needsChase, type Table } from '../../schema/schema.js';
import { occurrencesOf } from '../ir/block.js';
import type { OperatorTree } from '../ir/operators.js';
import { factsIn } from '../ir/tree.js';
import type { ValueType } from '../ir/types.js';
import { canPrefilterShards } from '../plan/distribution.js';
import { nameOf } from '../plan/hints.js';
import { prefiltersOf } from '../plan/prefilter.js';
import { plannerQuestion } from './sources/prefilter.js';

/** One reading of a table whose keys can repeat. Its queries are for EXPLAIN, and are made only if they are asked for. */
interface ChasedScan {
  readonly table: Table;
  /** It is read as the facts, not as a dimension. */
  readonly isRoot: boolean;
  readonly allRows: () => string;
  /** `name` is its key in `Hints.selectivity`. */
  readonly prefilters: readonly { readonly name: string; readonly passingRows: () => string }[];
}

/** What the `Hints` for a plan are about. `roots` are its tables of facts. */
export function hintQuestions(plan: { query: OperatorTree; parameters: readonly ValueType[] }): {
  scans: ChasedScan[];
  roots: Table[];
} {
  const all = factsIn(plan.query);
  const scans = all.flatMap((facts) =>
    occurrencesOf(facts)
      .filter((one) => needsChase(one.table) && (!one.table.citus || canPrefilterShards(one, facts)))
      .map((occurrence) => ({
        table: occurrence.table,
        isRoot: occurrence === facts.root,
        allRows: () => plannerQuestion({ occurrence, tests: [] }, plan.parameters),
        prefilters: prefiltersOf(occurrence, facts).map((prefilter) => ({
          name: nameOf(prefilter),
          passingRows: () => plannerQuestion(prefilter, plan.parameters),
        })),
      })),
  );
  return { scans, roots: [...new Set(all.map(({ root }) => root.table))] };
}
