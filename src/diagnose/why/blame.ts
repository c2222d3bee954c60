import type { Groups } from '../../compiler/bind/query.js';
import { groupingOf } from '../../compiler/emit/grouping.js';
import { argumentColumn } from '../../compiler/emit/groups.js';
import { as, namesOf, nested, select, unionAll, type Ctes } from '../../compiler/emit/layout.js';
import { and, not, or, when } from '../../compiler/emit/logic.js';
import { PRESENT } from '../../compiler/emit/tally.js';
import { covers } from '../../compiler/emit/worlds.js';
import type { Ranges } from './ranges.js';
import type { Choice, Versions } from './versions.js';
import type { Axis, NumberedWorlds } from './worlds.js';

const MOST_GROUPS = 100;

export const keyNames = ({ plan }: Versions): string[] => plan.key.map((_, part) => `part_${part + 1}`);

/**
 * Weighs each conflict by the most that changing its candidate alone can do. Hold every other choice still,
 * and take the swing; take the greatest over those other choices; then add up over facts, and over groups.
 * A fact whose part varies at all has a choice that alone changes it, so no cause is missed.
 */
export class Blame {
  private readonly tallies: string;
  private readonly bundle: readonly string[];
  private readonly swings: readonly string[];

  constructor(
    groups: Groups,
    private readonly worlds: NumberedWorlds,
    private readonly ranges: Ranges,
    private readonly ctes: Ctes,
  ) {
    const grouping = groupingOf(groups);
    const axes = worlds.axes.flatMap(({ key, pick, size, forks }) => [...key, pick, size, ...forks]);
    const place = [...grouping.columns, ...worlds.bundle, ...new Set(axes)];
    const rows = select({
      ...grouping.stream(worlds.stream),
      columns: [...place, ...groups.aggregates.map(argumentColumn)].map(as),
    });
    const tallied = select({
      columns: [...namesOf(place), ...ranges.gauges.flatMap((gauge) => gauge.tallies).map(as)],
      from: [ctes.add('worlds', rows)],
      groupBy: namesOf(place),
    });
    // Arrays are equal where both hold NULL, and unlike IS NOT DISTINCT FROM they can be hashed.
    const sameGroup = namesOf(grouping.columns).map(
      (name) => `ARRAY[tallied.${name}] = ARRAY[ranges.${name}]`,
    );
    const numbered = select({
      columns: ['ranges.group_number', 'tallied.*'],
      from: [`${nested(tallied)} AS tallied`, `JOIN ${ranges.relation} AS ranges ON ${and(...sameGroup)}`],
    });
    this.tallies = ctes.add('tallies', numbered, 'MATERIALIZED');
    this.bundle = namesOf(worlds.bundle);
    this.swings = ranges.gauges.map((_, index) => `swing_${index + 1}`);
  }

  /** A relation of the keys whose choice matters: `part_n`, `swing_n`, `group_count` and `group_numbers`. */
  of(table: Versions, choice: Choice): string {
    const { swings, ctes } = this;
    const { gauges, relation } = this.ranges;
    const key = keyNames(table);
    const stem = `${table.plan.roles[0].alias}_${choice.columns[0]?.name}`;
    const axes = this.worlds.axes.filter((axis) => axis.choice === choice);
    const byBundle = select({
      columns: [
        ...key,
        'group_number',
        'bool_or(leaves) AS leaves',
        ...swings.map((s) => `max(${s}) AS ${s}`),
      ],
      from: [ctes.add(`${stem}_swings`, unionAll(axes.map((axis) => this.swingsAlong(axis, key))))],
      groupBy: [...key, 'group_number', ...this.bundle],
    });
    const combined = gauges.map(({ combine }, index) => `${combine}(${swings[index]}) AS ${swings[index]}`);
    const byGroup = select({
      columns: [...key, 'group_number', 'bool_or(leaves) AS leaves', ...combined],
      from: [`${nested(byBundle)} AS by_bundle`],
      groupBy: [...key, 'group_number'],
    });
    const capped = gauges.map(({ width }, index) => `least(${swings[index]}, ${width})`);
    const byKey = select({
      columns: [
        ...key,
        ...capped.map((sql, index) => `sum(${sql}) AS ${swings[index]}`),
        'count(*) AS group_count',
        `(array_agg(group_number ORDER BY group_number))[1:${MOST_GROUPS}] AS group_numbers`,
      ],
      from: [`${nested(byGroup)} AS by_group`, `JOIN ${relation} AS ranges USING (group_number)`],
      // A conflict may widen nothing, and still decide whether a group exists.
      where: [or(...capped.map((sql) => `${sql} > 0`), and('leaves', not(`ranges.${PRESENT.name}`)))],
      groupBy: key,
    });
    return ctes.add(`${stem}_blame`, byKey);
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
        `${not(covered)} AS leaves`,
        ...this.ranges.gauges.map(({ swing }, index) => `${swing(covered)} AS ${this.swings[index]}`),
      ],
      from: [this.tallies, `JOIN ${this.ranges.relation} AS ranges USING (group_number)`],
      where: [`${axis.size.name} > 1`],
      groupBy: [...namesOf(axis.key), 'group_number', ...this.bundle, ...held],
    });
  }
}
