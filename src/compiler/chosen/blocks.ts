import { required } from '../../errors.js';
import { isLarge, needsChase } from '../../schema/schema.js';
import { mayBeRespelled } from '../access/chosen/choice.js';
import { emissionFor, type Plan } from '../compile.js';
import { emitAnswer } from '../emit/answer.js';
import type { Emission } from '../emit/emission.js';
import { emitOutput } from '../emit/output.js';
import { occurrencesOf } from '../ir/block.js';
import { canFail } from '../ir/fallible.js';
import { soleBlock } from '../ir/tree.js';
import { planBlock, type BlockPlan } from '../plan/block.js';
import { shareThatPasses, type Hints } from '../plan/hints.js';
import { prefiltersOf } from '../plan/prefilter.js';
import { verbatim } from '../sql/expressions.js';
import { printQuery } from '../sql/print.js';
import type { Query } from '../sql/queries.js';
import { appendRanges, type Appending } from './ranges.js';
import { chosenWorlds, sharedWorlds } from './worlds.js';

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

function blockOf({ plan, hints }: Compiled): BlockPlan | undefined {
  const block = soleBlock(plan.query.input);
  return block && planBlock(block.groups, hints);
}

export function isChosenInBlock(compiled: Compiled): boolean {
  const block = blockOf(compiled);
  if (!block || block.preserved || block.groups.aggregates.some(({ kind }) => kind === 'ratio')) return false;
  const { facts } = block;
  const { root, residue, joins, tables } = facts;
  const occurrences = occurrencesOf(facts);
  const fact = tables.find(({ roles }) => roles.includes(root));
  const reached = root.table.rows * shareThatPasses(prefiltersOf(root, facts), compiled.hints);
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
export function emitChosen(compiled: Compiled, columnNames: readonly string[]): string {
  const emission = emissionFor(compiled.plan, false, compiled.hints);
  const { ctes } = emission;
  const worldsOf: Emission['worldsOf'] = (block) => ({ worlds: chosenWorlds(block, ctes) });
  return printQuery(ctes.before(selectFor(compiled, { ...emission, isChosen: true, worldsOf }, columnNames)));
}

/** The same with its ranges appended. One statement computes both, and shares what it can. */
export function emitChosenWithRanges(
  compiled: Compiled,
  appending: Omit<Appending, 'chosen' | 'possible'>,
): { sql: string; notes: string[] } {
  const possible = emissionFor(compiled.plan, true, compiled.hints);
  const { ctes } = possible;
  const block = required([...possible.leaves.blocks.values()][0]);
  const shared = sharesItsScan(block) ? sharedWorlds(block, ctes) : undefined;
  const chosen: Emission = {
    ...possible,
    isPossible: false,
    isChosen: true,
    worldsOf: () => ({ worlds: shared?.chosen ?? chosenWorlds(block, ctes), shared: shared?.forChosen }),
  };
  const { query, notes } = appendRanges({
    ...appending,
    possible: selectFor(compiled, { ...possible, worldsOf: () => ({ shared: shared?.forRanges }) }, []),
    chosen: selectFor(compiled, chosen, []),
  });
  return { sql: printQuery(ctes.before(query)), notes };
}

/**
 * Whether both answers can be read from the same subtotals. Not if equal values of a dimension may look different, as
 * 1.0 and 1.00 do, since a certain key's one option may then not be its chosen row. Nor if a conflict in one dimension
 * may decide which key of another is joined, since subtotals leave such facts out.
 */
const sharesItsScan = ({ facts: { tables, root } }: BlockPlan): boolean =>
  tables
    .filter(({ roles }) => !roles.includes(root))
    .every(
      ({ key, carried, parts }) =>
        ![...key, ...carried].some(mayBeRespelled) && parts.every(({ links }) => links.length === 0),
    );

/** The last SELECT of one of the two answers. The possible rows come in no order, and are not cut. */
function selectFor(
  { plan: { query }, guard }: Compiled,
  emission: Emission,
  columnNames: readonly string[],
): Query {
  const names = query.columns.map(({ name }, index) => columnNames[index] ?? name);
  const { clauses, notes, ...selection } = emitAnswer(query, 'both', emission);
  const own = emission.isChosen
    ? { ...clauses, where: guard === undefined ? [] : [verbatim(guard)] }
    : { from: clauses.from, where: notes };
  const answers = emission.isChosen ? 'consistent' : 'possible';
  return emitOutput({ ...selection, notes, clauses: own }, names, { answers, bounds: 'both' }).sql;
}
