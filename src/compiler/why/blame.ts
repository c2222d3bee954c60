import { required } from '../../errors.js';
import { afterShards, shardOf } from '../access/citus.js';
import { groupingOf } from '../emit/star/grouping.js';
import { PRESENT } from '../emit/star/tally.js';
import { covers } from '../emit/star/worlds.js';
import type { Groups } from '../ir/block.js';
import { call, col, sql, star, type Sql } from '../sql/expressions.js';
import { toSql } from '../sql/from-parse-tree.js';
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
export function emitBlame(groups: Groups, worlds: NumberedWorlds, ranges: Ranges, ctes: Ctes): Blamed[] {
  if (worlds.axes.length === 0) return [];
  const tallies = emitTallies(groups, worlds, ranges, ctes);
  const weighing = { tallies, axes: worlds.axes, bundle: namesOf(worlds.bundle), gauges: ranges.gauges };
  return worlds.tables.flatMap((table) =>
    table.choices.map((choice) => ({
      table,
      choice,
      relation: keysBlamedFor(table, choice, weighing, ctes),
    })),
  );
}

interface Weighing extends Pick<NumberedWorlds, 'axes'>, Pick<Ranges, 'gauges'> {
  /** One row for each group, bundle and combination of choices. */
  readonly tallies: Sql;
  readonly bundle: readonly string[];
}

function emitTallies(groups: Groups, worlds: NumberedWorlds, ranges: Ranges, ctes: Ctes): Sql {
  const grouping = groupingOf(groups);
  const axes = worlds.axes.flatMap(({ key, pick, size, foreignKeys }) => [
    ...key,
    pick,
    size,
    ...foreignKeys,
  ]);
  const place = [...grouping.columns, ...worlds.bundle, ...new Set(axes)];
  const values = groups.aggregates.map(({ argument }, index) => as(toSql(argument), `argument_${index + 1}`));
  const columns = [...shardOf(groups.facts.root), ...place, ...values];
  const rows = worlds.streams.map((stream) => select({ ...grouping.stream(stream), columns }));
  const worldsComment = 'Each way in which a fact that depends on a conflict can turn out.';
  const tallied = select({
    columns: [...namesOf(place), ...ranges.gauges.flatMap((gauge) => gauge.tallies)],
    from: [ctes.add('worlds', worldsComment, unionAll(rows))],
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
  return ctes.add('tallies', 'The same, beside the ranges of their groups.', numbered, 'MATERIALIZED');
}

function keysBlamedFor(table: Versions, choice: KeyChoice, weighing: Weighing, ctes: Ctes): Sql {
  const { axes, bundle, gauges } = weighing;
  const key = keyNames(table);
  const stem = `${table.plan.roles[0].alias}_${choice.columns[0]?.name}`;
  const swings = axes
    .filter((axis) => axis.choice === choice)
    .map((axis) => swingsAlong(axis, key, weighing));
  const comment = 'How far this choice moves each aggregate while the others are held still.';
  const combined = (fold: string, name: string): Named => as(call(fold, col(name)), name);
  const carried = [
    ...[...key, 'group_number', combined('bool_or', 'decides')],
    ...gauges.map((_, index) => combined('max', widthName(index))),
  ];
  const byBundle = select({
    columns: [...carried, ...gauges.map((_, index) => combined('max', swingName(index)))],
    from: [ctes.add(`${stem}_swings`, comment, unionAll(swings))],
    groupBy: [...key, 'group_number', ...bundle],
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
  return ctes.add(`${stem}_blame`, 'Those swings added up for each key.', byKey);
}

function swingsAlong(axis: Axis, key: readonly string[], { tallies, axes, bundle, gauges }: Weighing): Query {
  // If this choice is of a foreign key, each candidate leads to another key. The choices there cannot be held still.
  const others = axes
    .filter((other) => other.choice !== axis.choice || other.occurrence !== axis.occurrence)
    .map(({ pick, size, occurrence }) => {
      const foreignKeys = axis.foreignKeys.filter(({ leadsTo }) => leadsTo.includes(occurrence));
      return {
        pick: col(pick.name),
        size: col(size.name),
        movesAlong: occurrence === axis.occurrence ? FALSE : or(...foreignKeys.map(({ name }) => col(name))),
      };
    });
  const sizes = others
    .filter(({ movesAlong }) => movesAlong !== FALSE)
    .map(({ movesAlong, size }) => when(movesAlong, size, 1));
  const ownSize = col(axis.size.name);
  const covered = covers(
    [ownSize, ...sizes].reduce((share, size) => sql`${share} / ${size}`, sql`1::float8`),
  );
  const held = others.map(({ movesAlong, pick }) => when(not(movesAlong), pick));
  return select({
    columns: [
      ...axis.key.map(({ name }, part) => as(col(name), required(key[part]))),
      'group_number',
      ...bundle,
      // A conflict may widen nothing, and still decide whether a group exists.
      as(not(or(covered, sql`bool_and(${col(PRESENT.name)})`)), 'decides'),
      ...gauges.flatMap(({ swing, width }, index) => [
        as(swing(covered), swingName(index)),
        as(sql`max(${width})`, widthName(index)),
      ]),
    ],
    from: [tallies],
    where: [sql`${ownSize} > 1`],
    groupBy: [...namesOf(axis.key), 'group_number', ...bundle, ...held],
  });
}
