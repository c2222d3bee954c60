import { required } from '../../../errors.js';
import { afterShards } from '../../access/citus.js';
import { occurrencesOf, type AggregateKind, type Groups } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import { isUnbounded, type ValueType } from '../../ir/types.js';
import { LIMITS, tooComplex } from '../../parse/limits.js';
import type { BlockPlan } from '../../plan/block.js';
import { readsOnlyFact } from '../../plan/monotone.js';
import type { Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { or } from '../../sql/logic.js';
import { as, namesOf, select, type Named } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { avgRule } from './aggregates/avg.js';
import { countDistinctRule } from './aggregates/count-distinct.js';
import { countRule } from './aggregates/count.js';
import { extremumRule } from './aggregates/extremum.js';
import { ratioRule } from './aggregates/ratio.js';
import type { AggregateInput, AggregateRule } from './aggregates/rule.js';
import { sumRule } from './aggregates/sum.js';
import { emitBundles } from './bundles.js';
import { groupingOf, stacked } from './grouping.js';
import { namesIn } from './names.js';
import { HAS_PRESERVED_ROW, nullExtendedGroups } from './null-extension.js';
import { emitSubtotals } from './subtotals.js';
import { PRESENT, SETTLED } from './tally.js';
import { Worlds } from './worlds.js';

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

export const argumentColumn = ({ argument }: Groups['aggregates'][number], index: number): Named =>
  as(toSql(argument), `argument_${index + 1}`);

/** A relation with one row for each possible group, and the rules by which its tallies give ranges. */
export function emitGroups(
  plan: BlockPlan,
  types: readonly ValueType[],
  { ctes, isChosen, worldsOf }: Emission,
): { relation: Sql; rules: AggregateRule[] } {
  const { groups } = plan;
  const names = namesIn(groups);
  const inputs = groups.aggregates.map((aggregate, index) => ({
    aggregate,
    name: required(names.aggregates[index]),
    argument: as(toSql(aggregate.argument), `${names.aggregates[index]}_value`),
    type: required(types[index]),
    mayBeInfinite: isUnbounded(required(types[index])) && !isFinite(aggregate.argument, groups),
    isChosen,
    monotone: plan.monotone && readsOnlyFact(aggregate.argument, groups.facts),
  }));
  const rules = inputs
    .map((input) => RULES[input.aggregate.kind](input))
    // A null-extended group can be there without a fact.
    .map((rule) => (groups.nullExtension ? { ...rule, whenPresent: rule.range } : rule));
  const hasInterval = types.some(({ name }) => name === 'interval');
  const tallies = [...new Set([...rules.flatMap((rule) => rule.tallies), ...(hasInterval ? [SETTLED] : [])])];

  const grouping = groupingOf(groups, names.keys);
  const { worlds = new Worlds(plan.facts, ctes, plan.steady), shared } = worldsOf?.(plan) ?? {};
  const facts = {
    name: '',
    worlds,
    grouping,
    values: inputs.map(({ argument, aggregate }) => ({
      ...argument,
      ranged: aggregate.kind === 'count' ? undefined : aggregate.argument,
    })),
    tallies: [PRESENT, ...tallies],
  };
  const distinct = inputs.flatMap(({ aggregate, argument }) =>
    aggregate.kind === 'count_distinct' ? argument : [],
  );
  const input = {
    ...facts,
    subtotals: emitSubtotals({ ...facts, eager: plan.eager, distinct, shared }, ctes),
  };
  const bundles = emitBundles(input, ctes);
  // With one repair, there is nothing to search for.
  const sides = rules.flatMap((rule) =>
    isChosen && rule.isCostly ? [] : (rule.side?.(input, bundles, ctes) ?? []),
  );

  const nullExtension = nullExtendedGroups(plan.preserved, grouping, ctes);

  const { from, keys } = stacked(bundles.totals, namesOf(grouping.columns), [
    ...sides,
    ...nullExtension,
    ...(grouping.seeds ? [grouping.seeds] : []),
  ]);
  const columns = [
    ...keys,
    as(or(PRESENT.add, grouping.isTotal(keys), ...nullExtension.map(() => HAS_PRESERVED_ROW)), PRESENT.name),
    as(bundles.independent, 'independent'),
    ...tallies.map(({ name, add }) => as(add, name)),
    ...sides.flatMap((side) => side.columns),
  ];
  if (columns.length + 3 * rules.length > LIMITS.columns) throw tooComplex('has too many aggregates');
  const relation = ctes.add(
    'groups',
    'One row for each group that some repair has.',
    select({ columns, from, groupBy: keys.map(({ sql }) => sql) }),
    afterShards(groups.facts),
  );
  return { relation, rules };
}

/** A column of integers, or of numerics with a precision. NaN is no trouble: it stays NaN, and sorts last. */
function isFinite(argument: Groups['keys'][number], { facts }: Groups): boolean {
  const type = asCell(argument, occurrencesOf(facts))?.column.type;
  return !!type && (type.base.startsWith('int') || type.sql.startsWith('numeric('));
}
