import type { Node } from '@pgsql/types';
import { col, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, isConstant, not, or, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, type Ctes, type Named, type Query } from '../../sql/queries.js';
import { shardOf } from '../../access/citus.js';
import type { Grouping } from './grouping.js';
import { highest, SETTLED, type Tally } from './tally.js';
import { covers, type Stream, type Worlds } from './worlds.js';

/** The first tallies: one row for each fact with several worlds, and one for the rest of each world of a bundle. */

/** An aggregate's argument. Without `ranged`, it is the same for all of a steady fact's candidates, or only counted. */
export interface Value extends Named {
  readonly ranged?: Node | undefined;
}

export interface PieceInput {
  readonly name: string;
  readonly worlds: Worlds;
  readonly grouping: Grouping;
  /** The expressions that the tallies read. */
  readonly values: readonly Value[];
  readonly tallies: readonly Tally[];
  /** If the facts with one row have been added up already. */
  readonly subtotals?: Subtotals | undefined;
}

/** Rows with the columns of a piece, and perhaps more that tell them apart. */
export interface Subtotals extends Stream {
  readonly isFiner: boolean;
}

/**
 * The column that says a bundle may share an uncertain key with another. If none does, each can take its best world
 * at once, and every bound is reached.
 */
export const TANGLED = 'tangled';
export const IS_ANY_TANGLED = sql`bool_or(${col(TANGLED)})`;
export const SHARE = 'share';

/** The branches of a UNION ALL. */
export const piecesOf = (input: PieceInput, ctes: Ctes): Query[] => [
  input.subtotals ? piecesOfSubtotals(input, input.subtotals) : piecesOfSingleFacts(input, ctes),
  ...piecesOfSteadyFacts(input, ctes),
  ...piecesOfOtherFacts(input, ctes),
];

export const optionName = (dimension: number): string => `option_${dimension + 1}`;

export const bundleName = (dimension: number, part: number): string =>
  `bundle_${dimension + 1}${part > 0 ? `_${part + 1}` : ''}`;

export function bundleColumns(worlds: Worlds, apart: Sql): { bundle: Named[]; world: Named[] } {
  const { dimensions } = worlds;
  if (dimensions.length === 0) return { bundle: [], world: [] };
  const inBundle = (uncertain: Sql, value: Sql): Sql => when(and(uncertain, not(apart)), value);
  return {
    bundle: dimensions.flatMap(({ key, uncertain }, index) =>
      key.map((column, part) => as(inBundle(uncertain, column), bundleName(index, part))),
    ),
    world: [
      ...dimensions.map(({ option }, index) => as(inBundle(TRUE, option), optionName(index))),
      as(when(apart, 1, worlds.share(dimensions)), SHARE),
    ],
  };
}

const dimensionForks = (worlds: Worlds): Sql => or(...worlds.dimensions.map((role) => role.forks));

/** Nearly all facts: a plain GROUP BY. */
export function piecesOfSingleFacts(input: PieceInput, ctes: Ctes): Query {
  const { name, worlds, values, tallies } = input;
  const rows = certainFacts(input, worlds.single(dimensionForks(worlds)), values);
  const comment = 'The facts that have one row, joined to each option of their dimensions.';
  const columns = tallies.map((tally) => as(tally.ofFacts, tally.name));
  return addedUp(input, ctes.add(`${name}single_facts`, comment, rows), columns);
}

function piecesOfSubtotals(input: PieceInput, { isFiner, ...rows }: Subtotals): Query {
  const place = namesOf(placeOf(input, FALSE));
  // A tally that is constant tells no more once it is added up.
  const needsAdding = isFiner && !input.tallies.every(({ ofFacts }) => isConstant(ofFacts));
  const tallies = input.tallies.map(({ name, ofFacts, ofSubtotals, add }) =>
    as(isConstant(ofFacts) ? ofFacts : needsAdding ? (ofSubtotals ?? add) : col(name), name),
  );
  return select({
    ...rows,
    columns: [...place, as(FALSE, TANGLED), ...tallies],
    groupBy: needsAdding ? place : [],
  });
}

function piecesOfSteadyFacts(input: PieceInput, ctes: Ctes): Query[] {
  const { name, worlds, values, tallies } = input;
  const steady = worlds.steady();
  if (!steady) return [];
  const ends = values.flatMap(({ name, sql, ranged }) => {
    const [least, greatest] = ranged ? steady.ends(ranged) : [sql, sql];
    return [as(least, name), as(greatest, highest(name))];
  });
  const rows = certainFacts(input, steady, [...ends, as(steady.settled, SETTLED.name)]);
  const comment =
    'The repeated facts that differ at most in the values that they bring: the least and the greatest.';
  const columns = tallies.map((tally) => tally.ofSteady ?? tally.ofFacts);
  return [addedUp(input, ctes.add(`${name}steady_facts`, comment, rows), columns)];
}

function placeOf({ worlds, grouping }: PieceInput, apart: Sql): Named[] {
  const { bundle, world } = bundleColumns(worlds, apart);
  return [...shardOf(worlds.plan.root), ...grouping.columns, ...bundle, ...world];
}

/** Facts that are there whenever their bundle's world is. */
export function certainFacts(input: PieceInput, stream: Stream, values: readonly Named[]): Query {
  return select({ ...input.grouping.stream(stream), columns: [...placeOf(input, FALSE), ...values] });
}

function addedUp(input: PieceInput, facts: Sql, tallies: readonly (Named | Sql)[]): Query {
  const place = namesOf(placeOf(input, FALSE));
  return select({
    columns: [...place, as(FALSE, TANGLED), ...tallies],
    from: [facts],
    groupBy: place,
    // Not GROUP BY (), under which Postgres evaluates the arguments in the scan, on rows that a join then drops.
    having: place.length > 0 ? [] : [TRUE],
  });
}

function piecesOfOtherFacts(input: PieceInput, ctes: Ctes): Query[] {
  const { name, worlds, grouping, values, tallies } = input;
  const { fact, dimensions } = worlds;
  const apart = or(fact?.forks ?? FALSE, dimensionForks(worlds));
  const place = placeOf(input, apart);
  const own = [
    as(when(apart, worlds.share(worlds.roles), worlds.share(fact ? [fact] : [])), 'own_share'),
    as(and(apart, or(...dimensions.map((role) => role.uncertain))), TANGLED),
  ];
  return worlds.several(dimensionForks(worlds)).map((stream) => {
    const rows = select({
      ...grouping.stream(stream),
      columns: [...place, ...stream.identity, ...own, ...values],
    });
    return select({
      columns: [
        ...namesOf(place),
        IS_ANY_TANGLED,
        ...tallies.map((tally) => tally.ofWorlds(covers(col('own_share')))),
      ],
      from: [ctes.add(`${name}fact_worlds`, 'Each way in which a fact in doubt can turn out.', rows)],
      groupBy: namesOf([...stream.identity, ...place]),
    });
  });
}
