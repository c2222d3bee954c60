import { required } from '../../../errors.js';
import { afterShards } from '../../access/citus.js';
import { occurrencesOf, type AggregateKind, type Groups } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import { isUnbounded, type ValueType } from '../../ir/types.js';
import { LIMITS, tooComplex } from '../../parse/limits.js';
import type { BlockPlan } from '../../plan/block.js';
import { readsOnlyFact } from '../../plan/monotone.js';
import type { Sql } from '../../sql/expressions.js';
import { FALSE, or } from '../../sql/logic.js';
import { as, select } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { avgRule } from './aggregates/avg.js';
import { countDistinctRule } from './aggregates/count-distinct.js';
import { countRule } from './aggregates/count.js';
import { extremumRule } from './aggregates/extremum.js';
import { ratioRule } from './aggregates/ratio.js';
import type { AggregateInput, AggregateRule } from './aggregates/rule.js';
import { sumRule } from './aggregates/sum.js';
import { emitBundles } from './bundles.js';
import { worldsFor } from './chosen.js';
import { groupingOf, stacked } from './grouping.js';
import { namesIn } from './names.js';
import { groupsWithoutFacts, HAS_PRESERVED_ROW } from './null-extension.js';
import { emitSubtotals } from './subtotals.js';
import { PRESENT, SETTLED, tallied } from './tally.js';

const RULES: Readonly<Record<AggregateKind, (input: AggregateInput) => AggregateRule>> = {
  count: countRule,
  count_distinct: countDistinctRule,
  sum: sumRule,
  avg: avgRule,
  ratio: ratioRule,
  min: extremumRule,
  max: extremumRule,
  bool_and: extremumRule,
  bool_or: extremumRule,
};

/** A relation with one row for each possible group, and the rules by which its tallies give ranges. */
export function emitGroups(
  plan: BlockPlan,
  types: readonly ValueType[],
  emission: Emission,
): { relation: Sql; rules: AggregateRule[] } {
  const { groups } = plan;
  const { ctes } = emission;
  const names = namesIn(groups);
  const inputs = groups.aggregates.map((aggregate, index) => ({
    aggregate,
    name: required(names.aggregates[index]),
    argument: required(names.arguments[index]),
    type: required(types[index]),
    mayBeInfinite: isUnbounded(required(types[index])) && !isFinite(aggregate.argument, groups),
    monotone: plan.monotone && readsOnlyFact(aggregate.argument, groups.facts),
  }));
  const rules = inputs
    .map((input) => RULES[input.aggregate.kind](input))
    // A null-extended group can be there without a fact.
    .map((rule) => (groups.nullExtension ? { ...rule, whenPresent: rule.range } : rule));
  const hasInterval = types.some(({ name }) => name === 'interval');
  const tallies = [...new Set([...rules.flatMap((rule) => rule.tallies), ...(hasInterval ? [SETTLED] : [])])];

  const grouping = groupingOf(groups, names.keys);
  const { worlds, shared } = worldsFor(plan, emission);
  const values = inputs.map(({ argument, aggregate }) => ({
    ...argument,
    ranged: aggregate.kind === 'count' ? undefined : aggregate.argument,
  }));
  const facts = { prefix: '', worlds, grouping, values, tallies: [PRESENT, ...tallies] };
  const distinct = inputs.flatMap(({ aggregate, argument }) =>
    aggregate.kind === 'count_distinct' ? argument : [],
  );
  const input = {
    ...facts,
    subtotals: emitSubtotals({ ...facts, eager: plan.eager, distinct, shared }, ctes),
  };
  const bundles = emitBundles(input, ctes);
  const details = rules.flatMap(({ details, onOneRepair }, index) => {
    if (!details || (emission.answers === 'chosen' && onOneRepair)) return [];
    return { ...details(bundles, ctes, input), alias: required(names.aggregates[index]), keys: bundles.keys };
  });

  const empty = groupsWithoutFacts(plan, grouping, ctes, 'possible');
  const { from, keys } = stacked(bundles.relation, bundles.keys, [...details, ...empty]);
  const columns = [
    ...keys,
    as(or(PRESENT.add, grouping.isTotal(keys), plan.preserved ? HAS_PRESERVED_ROW : FALSE), PRESENT.name),
    as(bundles.independent, 'independent'),
    ...tallied(tallies, (tally) => tally.add),
    ...details.flatMap((rows) => rows.columns),
  ];
  if (columns.length + 3 * rules.length > LIMITS.columns) throw tooComplex('has too many aggregates');
  const rows = select({ columns, from, groupBy: keys.map(({ sql }) => sql) });
  const comment = 'One row for each group that some repair has.';
  return { relation: ctes.add('groups', comment, rows, afterShards(groups.facts)), rules };
}

/** A column of integers, or of numerics with a precision. NaN is no trouble: it stays NaN, and sorts last. */
function isFinite(argument: Groups['keys'][number], { facts }: Groups): boolean {
  const type = asCell(argument, occurrencesOf(facts))?.column.type;
  return !!type && (type.base.startsWith('int') || type.sql.startsWith('numeric('));
}
