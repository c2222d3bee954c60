import type { Groups } from '../ir/block.js';
import { afterShards, shardOf } from '../access/citus.js';
import { groupingOf } from '../emit/star/grouping.js';
import { argumentColumn } from '../emit/star/groups.js';
import { as, namesOf, nested, select, unionAll, type Ctes } from '../sql/layout.js';
import { and, not, or, when } from '../sql/logic.js';
import { PRESENT } from '../emit/star/tally.js';
import { covers } from '../emit/star/worlds.js';
import type { Ranges } from './ranges.js';
import type { Choice, Versions } from './versions.js';
import type { Axis, NumberedWorlds } from './worlds.js';

const MOST_GROUPS = 100;

export const keyNames = ({ plan }: Versions): string[] => plan.key.map((_, part) => `part_${part + 1}`);
export const swingName = (aggregate: number): string => `swing_${aggregate + 1}`;
export const widthName = (aggregate: number): string => `width_${aggregate + 1}`;

/**
 * Weighs each conflict by the most that changing its candidate alone can do. Hold every other choice still,
 * and take the swing; take the greatest over those other choices; then add up over facts, and over groups.
 * A fact whose part varies at all has a choice that alone changes it, so no cause is missed.
 */
export class Blame {
  private readonly tallies: string;
  private readonly bundle: readonly string[];

  constructor(
    groups: Groups,
    private readonly worlds: NumberedWorlds,
    private readonly ranges: Ranges,
    private readonly ctes: Ctes,
  ) {
    const grouping = groupingOf(groups);
    const axes = worlds.axes.flatMap(({ key, pick, size, forks }) => [...key, pick, size, ...forks]);
    const place = [...grouping.columns, ...worlds.bundle, ...new Set(axes)];
    const columns = [...shardOf(groups.facts.root), ...place, ...groups.aggregates.map(argumentColumn)].map(
      as,
    );
    const rows = worlds.streams.map((stream) => select({ ...grouping.stream(stream), columns }));
    const tallied = select({
      columns: [...namesOf(place), ...ranges.gauges.flatMap((gauge) => gauge.tallies).map(as)],
      from: [
        ctes.add('worlds', 'Each way in which a fact that hangs on a conflict can turn out.', unionAll(rows)),
      ],
      groupBy: namesOf(place),
    });
    // Arrays are equal where both hold NULL, and unlike IS NOT DISTINCT FROM they can be hashed. The planner
    // knows the size of neither side, and a full join is the one that it cannot do by nested loops.
    const sameGroup = namesOf(grouping.columns).map(
      (name) => `ARRAY[tallied.${name}] = ARRAY[ranges.${name}]`,
    );
    const numbered = select({
      columns: [
        ...['group_number', PRESENT.name, ...ranges.bounds].map((name) => `ranges.${name}`),
        'tallied.*',
      ],
      from: [
        `${ctes.add('tallied', 'Those facts added up, for each combination of choices.', tallied, afterShards(groups.facts))} AS tallied`,
        `FULL JOIN ${ranges.relation} AS ranges ON ${and(...sameGroup)}`,
      ],
      where: ['num_nulls(ranges.group_number) < 1'],
    });
    this.tallies = ctes.add(
      'tallies',
      'The same, beside the ranges of their groups.',
      numbered,
      'MATERIALIZED',
    );
    this.bundle = namesOf(worlds.bundle);
  }

  /** A relation of the keys whose choice matters: `part_n`, `swing_n`, `group_count` and `group_numbers`. */
  of(table: Versions, choice: Choice): string {
    const { gauges } = this.ranges;
    const key = keyNames(table);
    const stem = `${table.plan.roles[0].alias}_${choice.columns[0]?.name}`;
    const axes = this.worlds.axes.filter((axis) => axis.choice === choice);
    const carried = [
      ...[...key, 'group_number', 'bool_or(decides) AS decides'],
      ...gauges.map((_, index) => `max(${widthName(index)}) AS ${widthName(index)}`),
    ];
    const byBundle = select({
      columns: [...carried, ...gauges.map((_, index) => `max(${swingName(index)}) AS ${swingName(index)}`)],
      from: [
        this.ctes.add(
          `${stem}_swings`,
          'How far this choice moves each aggregate while the others are held still.',
          unionAll(axes.map((axis) => this.swingsAlong(axis, key))),
        ),
      ],
      groupBy: [...key, 'group_number', ...this.bundle],
    });
    const byGroup = select({
      columns: [
        ...carried,
        ...gauges.map(({ combine }, i) => `${combine}(${swingName(i)}) AS ${swingName(i)}`),
      ],
      from: [`${nested(byBundle)} AS by_bundle`],
      groupBy: [...key, 'group_number'],
    });
    const capped = (index: number): string => `least(${swingName(index)}, ${widthName(index)})`;
    const byKey = select({
      columns: [
        ...key,
        ...gauges.map(({ shown }, index) => `${shown(`sum(${capped(index)})`)} AS ${swingName(index)}`),
        'count(*) AS group_count',
        `(array_agg(group_number ORDER BY group_number))[1:${MOST_GROUPS}] AS group_numbers`,
      ],
      from: [`${nested(byGroup)} AS by_group`],
      where: [or(...gauges.map((_, index) => `${capped(index)} > 0`), 'decides')],
      groupBy: key,
    });
    return this.ctes.add(`${stem}_blame`, 'Those swings added up for each key.', byKey);
  }

  private swingsAlong(axis: Axis, key: readonly string[]): string {
    // Another foreign key leads to other keys, whose choices cannot be held still.
    const others = this.worlds.axes
      .filter((other) => other.choice !== axis.choice || other.occurrence !== axis.occurrence)
      .map(({ pick, size, occurrence }) => {
        const forks = axis.forks.filter(({ leadsTo }) => leadsTo.includes(occurrence));
        return {
          pick: pick.name,
          size: size.name,
          free: occurrence === axis.occurrence ? 'false' : or(...namesOf(forks)),
        };
      });
    const sizes = others
      .filter(({ free }) => free !== 'false')
      .map(({ free, size }) => when(free, size, '1'));
    const covered = `(${covers(['1::float8', axis.size.name, ...sizes].join(' / '))})`;
    const held = others.map(({ free, pick }) => when(not(free), pick));
    return select({
      columns: [
        ...axis.key.map(({ name }, part) => `${name} AS ${key[part]}`),
        'group_number',
        ...this.bundle,
        // A conflict may widen nothing, and still decide whether a group exists.
        `${not(or(covered, `bool_and(${PRESENT.name})`))} AS decides`,
        ...this.ranges.gauges.flatMap(({ swing, width }, index) => [
          `${swing(covered)} AS ${swingName(index)}`,
          `max(${width}) AS ${widthName(index)}`,
        ]),
      ],
      from: [this.tallies],
      where: [`${axis.size.name} > 1`],
      groupBy: [...namesOf(axis.key), 'group_number', ...this.bundle, ...held],
    });
  }
}
