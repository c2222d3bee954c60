import { aggregateCall, aggregateName, occurrencesOf, type Aggregate } from '../../ir/block.js';
import { required } from '../../faults.js';
import { shardOf } from '../../access/citus.js';
import { groupingOf, stacked } from './grouping.js';
import { print } from '../../parse/print.js';
import { as, namesOf, nested, select, unionAll, type Ctes, type Named } from '../../sql/layout.js';
import { or, when } from '../../sql/logic.js';
import { nullExtendedGroups } from './null-extension.js';
import { covers, Worlds } from './worlds.js';
import type { BlockPlan } from '../../plan/block.js';
import { namesIn } from './names.js';

/** Strong answers: the aggregates themselves, over the facts that give them the same argument in every repair. */
export function emitStrongGroups(plan: BlockPlan, ctes: Ctes): string {
  const { groups } = plan;
  const names = namesIn(groups);
  const grouping = groupingOf(groups, names.keys);
  const keys = namesOf(grouping.columns);
  const values = groups.aggregates.map(({ argument }, index) => ({
    name: `${names.aggregates[index]}_value`,
    sql: print(argument),
  }));
  const worlds = new Worlds(plan.facts, ctes);
  const shard = shardOf(worlds.plan.root);
  const columns = orPlaceholder([...shard, ...grouping.columns, ...values].map(as));
  const apart = or(...worlds.dimensions.map((role) => role.uncertain));
  const counted = [select({ ...grouping.stream(worlds.single(apart)), columns })];

  for (const stream of worlds.several(apart)) {
    const place = [...namesOf([...shard, ...stream.identity]), ...keys];
    const share = `${worlds.share(worlds.roles)} AS share`;
    const rows = ctes.add(
      'fact_worlds',
      'Each way in which a fact in doubt can turn out.',
      select({ ...grouping.stream(stream), columns: [...columns, ...stream.identity.map(as), share] }),
    );
    const agrees = (...more: string[]): string =>
      covers('share', ` OVER (PARTITION BY ${[...place, ...more].join(', ')})`);
    // Only count takes a type that may have no equality. Citus cannot send a record between its nodes.
    const agreesByBytes = (name: string): string =>
      occurrencesOf(groups.facts).some(({ table }) => table.citus)
        ? agrees(`${name}::text`)
        : covers(
            'share',
            ` OVER (PARTITION BY ${place.join(', ')}, ROW(${name}) ORDER BY ROW(${name}) USING *<)`,
          );
    const verdicts = values.map(({ name }, index) => {
      const { kind, isOfNumbers } = required(groups.aggregates[index]);
      return {
        name: `${name}_agrees`,
        sql: kind === 'count' && !isOfNumbers ? agreesByBytes(name) : agrees(name),
      };
    });
    if (verdicts.length === 0) verdicts.push({ name: 'agrees', sql: agrees() });
    counted.push(
      select({
        distinct: place,
        columns: orPlaceholder([
          ...namesOf(shard),
          ...keys,
          ...values.map(({ name }) => when(`${name}_agrees`, name)),
        ]),
        from: [`${nested(select({ columns: ['*', ...verdicts.map(as)], from: [rows] }))} AS judged`],
        where: [or(...namesOf(verdicts))],
      }),
    );
  }

  const sides = [
    ...nullExtendedGroups(plan.preserved, grouping, ctes, 'certain'),
    ...(grouping.seeds ? [grouping.seeds] : []),
  ];
  const aggregated = (from: readonly string[], by: readonly Named[], call: Call): string =>
    select({
      columns: [
        ...by.map(as),
        ...groups.aggregates.map((each, index) => `${call(each, index)} AS ${aggregateName(index)}`),
      ],
      from,
      // To Citus, GROUP BY () is a grouping set, which it cannot run on the workers.
      groupBy: keys.length + values.length > 0 ? by.map(({ sql }) => sql) : ['()'],
    });
  const own = stacked(
    ctes.addStream('counted', 'The facts that count alike in every repair.', unionAll(counted)),
    keys,
    [],
  );
  const ofFacts = aggregated(own.from, own.keys, (each, index) =>
    aggregateCall(each, required(values[index]).name),
  );
  if (sides.length === 0) return ctes.add('groups', 'The aggregates of each group.', ofFacts);

  // The groups without facts come last, so that the facts are aggregated where they lie.
  const all = stacked(
    ctes.add('groups_with_facts', 'The aggregates of each group that has a fact.', ofFacts),
    keys,
    sides,
  );
  return ctes.add('groups', 'The aggregates of each group.', aggregated(all.from, all.keys, valueOrEmpty));
}

/** DISTINCT ON needs a column. */
const orPlaceholder = (columns: string[]): string[] => (columns.length > 0 ? columns : ['0 AS nothing']);

type Call = (aggregate: Aggregate, index: number) => string;

/** A group has one row with a value at most. Without one, it gets what the aggregate gives for no rows. */
const valueOrEmpty: Call = ({ kind }, index) => {
  const value = `${kind.startsWith('bool_') ? kind : 'min'}(${aggregateName(index)})`;
  return kind.startsWith('count') ? `coalesce(${value}, 0)` : value;
};
