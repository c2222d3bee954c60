import { required } from '../../errors.js';
import { afterShards, shardOf } from '../access/citus.js';
import { groupingOf } from '../emit/star/grouping.js';
import { argumentColumn } from '../emit/star/groups.js';
import { PRESENT } from '../emit/star/tally.js';
import { covers } from '../emit/star/worlds.js';
import type { Groups } from '../ir/block.js';
import { call, col, sql, star, type Sql } from '../sql/expressions.js';
import { aliased, fullJoin } from '../sql/from.js';
import { FALSE, not, or, when } from '../sql/logic.js';
import { as, namesOf, select, unionAll, type Ctes, type Named, type Query } from '../sql/queries.js';
import type { Ranges } from './ranges.js';
import type { KeyChoice, Versions } from './versions.js';
import type { Axis, NumberedWorlds } from './worlds.js';

const MOST_GROUPS = 100;

export const keyNames = ({ plan }: Versions): string[] => plan.key.map((_, part) => `part_${part + 1}`);
export const swingName = (aggregate: number): string => `swing_${aggregate + 1}`;
export const widthName = (aggregate: number): string => `width_${aggregate + 1}`;

/** The keys for which one choice matters. */
export interface Blamed {
  readonly table: Versions;
  readonly choice: KeyChoice;
  /** It has the columns `part_n`, `swing_n`, `group_count` and `group_numbers`. */
  readonly relation: Sql;
}

/**
 * Weighs each conflict by the most that changing its candidate alone can do. Hold every other choice still,
 * and take the swing; take the greatest over those other choices; then add up over facts, and over groups.
 * A fact whose part varies at all has a choice that alone changes it, so no cause is missed.
 */
export class Blame {
  private readonly tallies: Sql;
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
    const columns = [...shardOf(groups.facts.root), ...place, ...groups.aggregates.map(argumentColumn)];
    const rows = worlds.streams.map((stream) => select({ ...grouping.stream(stream), columns }));
    const tallied = select({
      columns: [...namesOf(place), ...ranges.gauges.flatMap((gauge) => gauge.tallies)],
      from: [
        ctes.add(
          'worlds',
          'Each way in which a fact that depends on a conflict can turn out.',
          unionAll(rows),
        ),
      ],
      groupBy: namesOf(place),
    });
    // Arrays are equal where both hold NULL, and unlike IS NOT DISTINCT FROM they can be hashed. The planner
    // knows the size of neither side, and a full join is the one that it cannot do by nested loops.
    const sameGroup = grouping.columns.map(
      ({ name }) => sql`ARRAY[${col('tallied', name)}] = ARRAY[${col('ranges', name)}]`,
    );
    const comment = 'Those facts added up, for each combination of choices.';
    const numbered = select({
      columns: [
        ...['group_number', PRESENT.name, ...ranges.bounds].map((name) => col('ranges', name)),
        star('tallied'),
      ],
      from: [
        aliased(ctes.add('tallied', comment, tallied, afterShards(groups.facts)), 'tallied'),
        fullJoin(aliased(ranges.relation, 'ranges'), ...sameGroup),
      ],
      where: [sql`num_nulls(ranges.group_number) < 1`],
    });
    this.tallies = ctes.add(
      'tallies',
      'The same, beside the ranges of their groups.',
      numbered,
      'MATERIALIZED',
    );
    this.bundle = namesOf(worlds.bundle);
  }

  of(table: Versions): Blamed[] {
    return table.choices.map((choice) => ({ table, choice, relation: this.keysBlamedFor(table, choice) }));
  }

  private keysBlamedFor(table: Versions, choice: KeyChoice): Sql {
    const { gauges } = this.ranges;
    const key = keyNames(table);
    const stem = `${table.plan.roles[0].alias}_${choice.columns[0]?.name}`;
    const axes = this.worlds.axes.filter((axis) => axis.choice === choice);
    const combined = (fold: string, name: string): Named => as(call(fold, col(name)), name);
    const carried = [
      ...[...key, 'group_number', combined('bool_or', 'decides')],
      ...gauges.map((_, index) => combined('max', widthName(index))),
    ];
    const byBundle = select({
      columns: [...carried, ...gauges.map((_, index) => combined('max', swingName(index)))],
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
      columns: [...carried, ...gauges.map(({ combine }, index) => combined(combine, swingName(index)))],
      from: [aliased(byBundle, 'by_bundle')],
      groupBy: [...key, 'group_number'],
    });
    const capped = (index: number): Sql => sql`least(${col(swingName(index))}, ${col(widthName(index))})`;
    const byKey = select({
      columns: [
        ...key,
        ...gauges.map(({ shown }, index) => as(shown(sql`sum(${capped(index)})`), swingName(index))),
        as(sql`count(*)`, 'group_count'),
        as(sql`(array_agg(group_number ORDER BY group_number))[1:${MOST_GROUPS}]`, 'group_numbers'),
      ],
      from: [aliased(byGroup, 'by_group')],
      where: [or(...gauges.map((_, index) => sql`${capped(index)} > 0`), col('decides'))],
      groupBy: key,
    });
    return this.ctes.add(`${stem}_blame`, 'Those swings added up for each key.', byKey);
  }

  private swingsAlong(axis: Axis, key: readonly string[]): Query {
    // If this choice is of a foreign key, each candidate leads to another key. The choices there cannot be held still.
    const others = this.worlds.axes
      .filter((other) => other.choice !== axis.choice || other.occurrence !== axis.occurrence)
      .map(({ pick, size, occurrence }) => {
        const forks = axis.forks.filter(({ leadsTo }) => leadsTo.includes(occurrence));
        return {
          pick: col(pick.name),
          size: col(size.name),
          free: occurrence === axis.occurrence ? FALSE : or(...forks.map(({ name }) => col(name))),
        };
      });
    const sizes = others.filter(({ free }) => free !== FALSE).map(({ free, size }) => when(free, size, 1));
    const ownSize = col(axis.size.name);
    const covered = covers(
      [ownSize, ...sizes].reduce((share, size) => sql`${share} / ${size}`, sql`1::float8`),
    );
    const held = others.map(({ free, pick }) => when(not(free), pick));
    return select({
      columns: [
        ...axis.key.map(({ name }, part) => as(col(name), required(key[part]))),
        'group_number',
        ...this.bundle,
        // A conflict may widen nothing, and still decide whether a group exists.
        as(not(or(covered, sql`bool_and(${col(PRESENT.name)})`)), 'decides'),
        ...this.ranges.gauges.flatMap(({ swing, width }, index) => [
          as(swing(covered), swingName(index)),
          as(sql`max(${width})`, widthName(index)),
        ]),
      ],
      from: [this.tallies],
      where: [sql`${ownSize} > 1`],
      groupBy: [...namesOf(axis.key), 'group_number', ...this.bundle, ...held],
    });
  }
}
