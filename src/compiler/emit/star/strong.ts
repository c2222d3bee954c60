import { required } from '../../../errors.js';
import { shardOf } from '../../access/citus.js';
import { aggregateName, occurrencesOf, type BlockAggregate, type Groups } from '../../ir/block.js';
import type { BlockPlan } from '../../plan/block.js';
import { call, col, sql, star, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased } from '../../sql/from.js';
import { or, when } from '../../sql/logic.js';
import {
  as,
  namesOf,
  select,
  unionAll,
  type Ctes,
  type Named,
  type Query,
  type Select,
} from '../../sql/queries.js';
import { groupingOf, stacked, type Grouping } from './grouping.js';
import { namesIn } from './names.js';
import { groupsWithoutFacts } from './null-extension.js';
import { emitFactWorlds } from './pieces.js';
import { covers, Worlds } from './worlds.js';

/** Strong answers: the aggregates themselves, over the facts that give them the same argument in every repair. */
export function emitStrongGroups(plan: BlockPlan, ctes: Ctes): Sql {
  const { groups } = plan;
  const { keys: keyNames, arguments: values } = namesIn(groups);
  const grouping = groupingOf(groups, keyNames);
  const keys = namesOf(grouping.columns);
  const counted = countedFacts(plan, grouping, values, ctes);
  const empty = groupsWithoutFacts(plan, grouping, ctes, 'certain');
  const aggregated = ({ from, keys: by }: ReturnType<typeof stacked>, callOf: Call): Query =>
    select({
      columns: [
        ...by,
        ...groups.aggregates.map((each, index) => as(callOf(each, index), aggregateName(index))),
      ],
      from,
      // To Citus, GROUP BY () is a grouping set, which it cannot run on the workers.
      groupBy: keys.length + values.length > 0 ? by.map((key) => key.sql) : [sql`()`],
    });
  const facts = ctes.add('counted', 'The facts that count alike in every repair.', counted);
  const ofFacts = aggregated(stacked(facts, keys, []), ({ kind }, index) => {
    const value = col(required(values[index]).name);
    return kind === 'count_distinct' ? sql`count(DISTINCT ${value})` : call(kind, value);
  });
  if (empty.length === 0) return ctes.add('groups', 'The aggregates of each group.', ofFacts);

  // The groups without facts come last, so that the facts are aggregated where they lie.
  const withFacts = ctes.add('groups_with_facts', 'The aggregates of each group that has a fact.', ofFacts);
  const all = aggregated(stacked(withFacts, keys, empty), valueOrEmpty);
  return ctes.add('groups', 'The aggregates of each group.', all);
}

/** One row for each fact that is certain in a group. An argument on which its worlds do not agree is NULL. */
function countedFacts(
  { facts, groups }: BlockPlan,
  grouping: Grouping,
  values: readonly Named[],
  ctes: Ctes,
): Query {
  const worlds = new Worlds(facts, ctes);
  const shard = shardOf(facts.root);
  const columns = orPlaceholder([...shard, ...grouping.columns, ...values]);
  const certain = select({ ...grouping.stream(worlds.ofSingleFacts(worlds.hasUncertainDimension)), columns });
  const share = as(worlds.share(worlds.roles), 'share');
  const agreed = values.map(({ name }) => when(col(`${name}_agrees`), col(name)));
  const others = worlds.ofOtherFacts(worlds.hasUncertainDimension).map((stream) => {
    const rows = select({ ...grouping.stream(stream), columns: [...columns, ...stream.identity, share] });
    const fact = [...shard, ...stream.identity, ...grouping.columns].map(({ name }) => col(name));
    const verdicts = verdictsOn(groups, values, fact);
    const judged = select({ columns: [star(), ...verdicts], from: [emitFactWorlds('', rows, ctes)] });
    return select({
      distinct: fact,
      columns: orPlaceholder([...namesOf([...shard, ...grouping.columns]), ...agreed]),
      from: [aliased(judged, 'judged')],
      where: [or(...verdicts.map(({ name }) => col(name)))],
    });
  });
  return unionAll([certain, ...others]);
}

/** For each argument, whether all the worlds of a `fact` have this value of it. Without any, whether all have the fact. */
function verdictsOn({ aggregates, facts }: Groups, values: readonly Named[], fact: readonly Sql[]): Named[] {
  const agrees = (value: readonly Sql[], orderBy?: readonly Sql[]): Sql =>
    covers(col('share'), { partitionBy: [...fact, ...value], orderBy });
  if (values.length === 0) return [as(agrees([]), 'agrees')];
  // Only count takes a type that may have no equality. Citus cannot send a record between its nodes.
  const agreesByBytes = (value: Sql): Sql =>
    occurrencesOf(facts).some(({ table }) => table.citus)
      ? agrees([sql`${value}::text`])
      : agrees([sql`ROW(${value})`], [sql`ROW(${value}) USING *<`]);
  return values.map(({ name }, index) => {
    const { kind, isOfNumbers } = required(aggregates[index]);
    const verdict = kind === 'count' && !isOfNumbers ? agreesByBytes(col(name)) : agrees([col(name)]);
    return as(verdict, `${name}_agrees`);
  });
}

/** DISTINCT ON needs a column. */
const orPlaceholder = (columns: Select['columns']): Select['columns'] =>
  columns.length > 0 ? columns : [as(ZERO, 'nothing')];

type Call = (aggregate: BlockAggregate, index: number) => Sql;

/** A group has one row with a value at most. Without one, it gets what the aggregate gives for no rows. */
const valueOrEmpty: Call = ({ kind }, index) => {
  const value = call(kind.startsWith('bool_') ? kind : 'min', col(aggregateName(index)));
  return kind.startsWith('count') ? sql`coalesce(${value}, 0)` : value;
};
