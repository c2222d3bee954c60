import { isLarge, needsChase } from '../../schema/schema.js';
import { emissionFor, emitSelect, type Plan } from '../compile.js';
import type { Emission } from '../emit/emission.js';
import { occurrencesOf } from '../ir/block.js';
import { canFail } from '../ir/fallible.js';
import { soleBlock } from '../ir/tree.js';
import { planBlock } from '../plan/block.js';
import { shareThatPasses, type Hints } from '../plan/hints.js';
import { prefiltersOf } from '../plan/prefilter.js';
import { printQuery } from '../sql/print.js';
import { appendRanges, type Appending } from './ranges.js';

/**
 * A query that is one star block over large facts, on the chosen repair. The planner has no statistics on the
 * subqueries that `onChosenRepair` puts in for the tables, and so drops no fact early. A block's SQL does.
 */

export interface Compiled {
  readonly plan: Plan;
  readonly hints: Hints;
  /** See `EmitOptions`. */
  readonly guard: string | undefined;
}

/** A query that reaches fewer facts through their key is a lookup, and `onChosenRepair` has a form for that. */
const FEWEST_FACTS = 10_000;

export function isChosenInBlock({ plan, hints }: Compiled): boolean {
  const groups = soleBlock(plan.query.input)?.groups;
  const block = groups && planBlock(groups, hints);
  if (!block || block.preserved || block.groups.aggregates.some(({ kind }) => kind === 'ratio')) return false;
  const { facts } = block;
  const { root, residue, joins, tables } = facts;
  const occurrences = occurrencesOf(facts);
  const fact = tables.find(({ roles }) => roles.includes(root));
  const reached = root.table.rows * shareThatPasses(prefiltersOf(root, facts), hints);
  const isLookup = reached < FEWEST_FACTS && (!fact || fact.keyFilter.length > 0);
  return (
    isLarge(root.table) &&
    !isLookup &&
    occurrences.some(({ table }) => needsChase(table)) &&
    (fact?.roles.length ?? 1) === 1 &&
    occurrences.every(
      ({ table }) => !(table.citus ?? table.numberings ?? table.within ?? table.rules?.period),
    ) &&
    // A row that is not chosen is left out only after it has met these conditions.
    [...residue, ...joins.flatMap(({ on }) => on)].every((condition) => !canFail(condition, occurrences))
  );
}

/** The chosen answer, without ranges. `columnNames` are for the first outputs, in place of their own. */
export function emitChosen({ plan, hints, guard }: Compiled, columnNames: readonly string[]): string {
  const emission = emissionFor(plan, 'chosen', hints);
  const { sql } = emitSelect(plan.query, emission, { bounds: 'both', columnNames, guard });
  return printQuery(emission.ctes.before(sql));
}

/** The same with its ranges appended. One statement computes both, and shares what it can. */
export function emitChosenWithRanges(
  { plan, hints, guard }: Compiled,
  appending: Omit<Appending, 'chosen' | 'possible'>,
): { sql: string; notes: string[] } {
  const possible: Emission = { ...emissionFor(plan, 'possible', hints), isPaired: true };
  const chosen: Emission = { ...possible, answers: 'chosen' };
  const { query, notes } = appendRanges({
    ...appending,
    possible: emitSelect(plan.query, possible, { bounds: 'both', isRelation: true }).sql,
    chosen: emitSelect(plan.query, chosen, { bounds: 'both', guard }).sql,
  });
  return { sql: printQuery(possible.ctes.before(query)), notes };
}
