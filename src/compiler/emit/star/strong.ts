import { required } from '../../../errors.js';
import { shardOf } from '../../access/citus.js';
import { aggregateName, occurrencesOf, type BlockAggregate } from '../../ir/block.js';
import type { BlockPlan } from '../../plan/block.js';
import { call, col, sql, star, ZERO, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { or, when } from '../../sql/logic.js';
import { as, namesOf, select, unionAll, type Ctes, type Query, type Select } from '../../sql/queries.js';
import { groupingOf, stacked } from './grouping.js';
import { namesIn } from './names.js';
import { nullExtendedGroups } from './null-extension.js';
import { covers, Worlds } from './worlds.js';

/** Strong answers: the aggregates themselves, over the facts that give them the same argument in every repair. */
export function emitStrongGroups(plan: BlockPlan, ctes: Ctes): Sql {
  const { groups } = plan;
  const names = namesIn(groups);
  const grouping = groupingOf(groups, names.keys);
  const keys = namesOf(grouping.columns);
  const values = groups.aggregates.map(({ argument }, index) =>
    as(toSql(argument), `${names.aggregates[index]}_value`),
  );
  const worlds = new Worlds(plan.facts, ctes);
  const shard = shardOf(worlds.plan.root);
  const columns = orPlaceholder([...shard, ...grouping.columns, ...values]);
  const apart = or(...worlds.dimensions.map((role) => role.uncertain));
  const counted = [select({ ...grouping.stream(worlds.single(apart)), columns })];

  for (const stream of worlds.several(apart)) {
    const place = [...shard, ...stream.identity, ...grouping.columns].map(({ name }) => col(name));
    const share = as(worlds.share(worlds.roles), 'share');
    const rows = ctes.add(
      'fact_worlds',
      'Each way in which a fact in doubt can turn out.',
      select({ ...grouping.stream(stream), columns: [...columns, ...stream.identity, share] }),
    );
    const agrees = (...more: Sql[]): Sql => covers(col('share'), { partitionBy: [...place, ...more] });
    // Only count takes a type that may have no equality. Citus cannot send a record between its nodes.
    const agreesByBytes = (value: Sql): Sql => {
      if (occurrencesOf(groups.facts).some(({ table }) => table.citus)) return agrees(sql`${value}::text`);
      const boxed = sql`ROW(${value})`;
      return covers(col('share'), { partitionBy: [...place, boxed], orderBy: [sql`${boxed} USING *<`] });
    };
    const verdicts = values.map(({ name }, index) => {
      const { kind, isOfNumbers } = required(groups.aggregates[index]);
      return as(
        kind === 'count' && !isOfNumbers ? agreesByBytes(col(name)) : agrees(col(name)),
        `${name}_agrees`,
      );
    });
    if (verdicts.length === 0) verdicts.push(as(agrees(), 'agrees'));
    counted.push(
      select({
        distinct: place,
        columns: orPlaceholder([
          ...namesOf(shard),
          ...keys,
          ...values.map(({ name }) => when(col(`${name}_agrees`), col(name))),
        ]),
        from: [aliased(select({ columns: [star(), ...verdicts], from: [rows] }), 'judged')],
        where: [or(...verdicts.map(({ name }) => col(name)))],
      }),
    );
  }

  const sides = [
    ...nullExtendedGroups(plan.preserved, grouping, ctes, 'certain'),
    ...(grouping.seeds ? [grouping.seeds] : []),
  ];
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
  const facts = ctes.add('counted', 'The facts that count alike in every repair.', unionAll(counted));
  const ofFacts = aggregated(stacked(facts, keys, []), ({ kind }, index) => {
    const value = col(required(values[index]).name);
    return kind === 'count_distinct' ? sql`count(DISTINCT ${value})` : call(kind, value);
  });
  if (sides.length === 0) return ctes.add('groups', 'The aggregates of each group.', ofFacts);

  // The groups without facts come last, so that the facts are aggregated where they lie.
  const all = stacked(
    ctes.add('groups_with_facts', 'The aggregates of each group that has a fact.', ofFacts),
    keys,
    sides,
  );
  return ctes.add('groups', 'The aggregates of each group.', aggregated(all, valueOrEmpty));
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
