import type { Repairs } from '../../config/types.js';
import { aggregateName, type Groups } from '../bind/query.js';
import { required } from '../faults.js';
import type { Hints } from '../plan/hints.js';
import { aggregateCall } from '../plan/probe.js';
import { shardOf } from './citus.js';
import { groupingOf, stacked } from './grouping.js';
import { argumentColumn, planGroups } from './groups.js';
import { as, namesOf, nested, select, unionAll, type Ctes } from './layout.js';
import { or, when } from './logic.js';
import { paddedGroups } from './padding.js';
import { covers, Worlds } from './worlds.js';

/** Strong answers: the aggregates themselves, over the facts that give them the same argument in every repair. */
export function emitStrongGroups(groups: Groups, repairs: Repairs, ctes: Ctes, hints?: Hints): string {
  const grouping = groupingOf(groups);
  const keys = namesOf(grouping.columns);
  const values = groups.aggregates.map(argumentColumn);
  const worlds = new Worlds(planGroups(groups, repairs), ctes, hints);
  const shard = shardOf(worlds.plan.root);
  const columns = [...shard, ...grouping.columns, ...values].map(as);
  const apart = or(...worlds.dimensions.map((role) => role.uncertain));
  const counted = [select({ ...grouping.stream(worlds.single(apart)), columns })];

  for (const stream of worlds.several(apart)) {
    const place = [...namesOf([...shard, ...stream.identity]), ...keys];
    const share = `${worlds.share(worlds.roles)} AS share`;
    const rows = ctes.add(
      'fact_worlds',
      select({ ...grouping.stream(stream), columns: [...columns, ...stream.identity.map(as), share] }),
    );
    const agrees = (...more: string[]): string =>
      covers('share', ` OVER (PARTITION BY ${[...place, ...more].join(', ')})`);
    // Only count takes a type that may have no equality.
    const verdicts = values.map(({ name }, index) => ({
      name: `${name}_agrees`,
      sql: agrees(groups.aggregates[index]?.kind === 'count' ? `${name}::text` : name),
    }));
    if (verdicts.length === 0) verdicts.push({ name: 'agrees', sql: agrees() });
    counted.push(
      select({
        distinct: place,
        columns: [...namesOf(shard), ...keys, ...values.map(({ name }) => when(`${name}_agrees`, name))],
        from: [`${nested(select({ columns: ['*', ...verdicts.map(as)], from: [rows] }))} AS judged`],
        where: [or(...namesOf(verdicts))],
      }),
    );
  }

  const sides = [
    ...paddedGroups(groups, grouping, repairs, ctes, 'certain'),
    ...(grouping.seeds ? [grouping.seeds] : []),
  ];
  const all = stacked(ctes.add('counted', unionAll(counted)), keys, sides);
  const aggregates = groups.aggregates.map((aggregate, index) => ({
    name: aggregateName(index),
    sql: aggregateCall(aggregate, required(values[index]).name),
  }));
  // To Citus, GROUP BY () is a grouping set, which it cannot run on the workers.
  const groupBy = keys.length + aggregates.length > 0 ? all.keys.map(({ sql }) => sql) : ['()'];
  return ctes.add(
    'groups',
    select({ columns: [...all.keys, ...aggregates].map(as), from: all.from, groupBy }),
  );
}
