import type { Node } from '@pgsql/types';
import { col, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, isConstant, not, or, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, type Ctes, type Named, type Query } from '../../sql/queries.js';
import { shardOf } from '../../access/citus.js';
import type { Grouping } from './grouping.js';
import { highest, SETTLED, tallied, type Tally } from './tally.js';
import { covers, type Stream, type Worlds } from './worlds.js';

/**
 * Pieces are the first rows of tallies. Facts that are there whenever their bundle's world is are added up, into one
 * piece for each such world. Any other fact is a piece of its own, chosen among its worlds.
 */

/** An aggregate's argument. Without `ranged`, it is the same for all of a steady fact's candidates, or only counted. */
export interface Value extends Named {
  readonly ranged?: Node | undefined;
}

export interface PieceInput {
  /** For the names of the CTEs. */
  readonly prefix: string;
  readonly worlds: Worlds;
  readonly grouping: Grouping;
  /** The expressions that the tallies read. */
  readonly values: readonly Value[];
  readonly tallies: readonly Tally[];
  /** If the facts with one row have been added up already. */
  readonly subtotals?: Subtotals | undefined;
}

/** Rows with the columns of a piece. */
export interface Subtotals extends Stream {
  /** Whether several of them may belong to one piece. */
  readonly isFiner: boolean;
}

/**
 * The column that says a bundle may share an uncertain key with another. If none does, each can take its best world
 * at once, and every bound is reached.
 */
export const SHARES_KEY = 'tangled';
export const ANY_SHARES_KEY = sql`bool_or(${col(SHARES_KEY)})`;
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

/** A fact for which `isUnbundled` holds goes to the bundle without keys, whatever it is joined to. */
export function bundleColumns(worlds: Worlds, isUnbundled: Sql): { bundle: Named[]; world: Named[] } {
  const { dimensions } = worlds;
  if (dimensions.length === 0) return { bundle: [], world: [] };
  const inBundle = (uncertain: Sql, value: Sql): Sql => when(and(uncertain, not(isUnbundled)), value);
  return {
    bundle: dimensions.flatMap(({ key, uncertain }, index) =>
      key.map((column, part) => as(inBundle(uncertain, column), bundleName(index, part))),
    ),
    world: [
      ...dimensions.map(({ option }, index) => as(inBundle(TRUE, option), optionName(index))),
      as(when(isUnbundled, 1, worlds.share(dimensions)), SHARE),
    ],
  };
}

/** Nearly all facts: a plain GROUP BY. */
export function piecesOfSingleFacts(input: PieceInput, ctes: Ctes): Query {
  const { prefix, worlds, values, tallies } = input;
  const rows = placedFacts(input, worlds.ofSingleFacts(worlds.hasUncertainRoute), values);
  const comment = 'The facts that have one row, joined to each option of their dimensions.';
  return addedUp(
    input,
    ctes.add(`${prefix}single_facts`, comment, rows),
    tallied(tallies, (tally) => tally.ofFacts),
  );
}

function piecesOfSubtotals(input: PieceInput, { isFiner, ...rows }: Subtotals): Query {
  const place = namesOf(placeOf(input));
  // A tally that is constant tells no more once it is added up.
  const needsAdding = isFiner && !input.tallies.every(({ ofFacts }) => isConstant(ofFacts));
  const tallies = tallied(input.tallies, ({ name, ofFacts, ofSubtotals, add }) =>
    isConstant(ofFacts) ? ofFacts : needsAdding ? (ofSubtotals ?? add) : col(name),
  );
  const columns = [...place, as(FALSE, SHARES_KEY), ...tallies];
  return select({ ...rows, columns, groupBy: needsAdding ? place : [] });
}

function piecesOfSteadyFacts(input: PieceInput, ctes: Ctes): Query[] {
  const { prefix, worlds, values, tallies } = input;
  const steady = worlds.ofSteadyFacts();
  if (!steady) return [];
  const ends = values.flatMap(({ name, sql, ranged }) => {
    const [least, greatest] = ranged ? steady.ends(ranged) : [sql, sql];
    return [as(least, name), as(greatest, highest(name))];
  });
  const rows = placedFacts(input, steady, [...ends, as(steady.settled, SETTLED.name)]);
  const comment =
    'The repeated facts that differ at most in the values that they bring: the least and the greatest.';
  const columns = tallies.map((tally) => tally.ofSteady ?? tally.ofFacts);
  return [addedUp(input, ctes.add(`${prefix}steady_facts`, comment, rows), columns)];
}

/** The columns that say where a fact is counted: in which group, which bundle, and which world of it. */
function placeOf({ worlds, grouping }: PieceInput, isUnbundled = FALSE): Named[] {
  const { bundle, world } = bundleColumns(worlds, isUnbundled);
  return [...shardOf(worlds.plan.root), ...grouping.columns, ...bundle, ...world];
}

export const placedFacts = (input: PieceInput, stream: Stream, values: readonly Named[]): Query =>
  select({ ...input.grouping.stream(stream), columns: [...placeOf(input), ...values] });

function addedUp(input: PieceInput, facts: Sql, tallies: readonly (Named | Sql)[]): Query {
  const place = namesOf(placeOf(input));
  return select({
    columns: [...place, as(FALSE, SHARES_KEY), ...tallies],
    from: [facts],
    groupBy: place,
    // Not GROUP BY (), under which Postgres evaluates the arguments in the scan, on rows that a join then drops.
    having: place.length > 0 ? [] : [TRUE],
  });
}

function piecesOfOtherFacts(input: PieceInput, ctes: Ctes): Query[] {
  const { prefix, worlds, grouping, values, tallies } = input;
  const { fact, hasUncertainRoute } = worlds;
  const isUnbundled = or(fact?.foreignKeyVaries ?? FALSE, hasUncertainRoute);
  const place = placeOf(input, isUnbundled);
  const own = [
    as(when(isUnbundled, worlds.share(worlds.roles), worlds.share(fact ? [fact] : [])), 'own_share'),
    as(and(isUnbundled, worlds.hasUncertainDimension), SHARES_KEY),
  ];
  const chosen = tallies.map((tally) => tally.ofWorlds(covers(col('own_share'))));
  return worlds.ofOtherFacts(hasUncertainRoute).map((stream) => {
    const columns = [...place, ...stream.identity, ...own, ...values];
    return select({
      columns: [...namesOf(place), ANY_SHARES_KEY, ...chosen],
      from: [emitFactWorlds(prefix, select({ ...grouping.stream(stream), columns }), ctes)],
      groupBy: namesOf([...stream.identity, ...place]),
    });
  });
}

export const emitFactWorlds = (prefix: string, rows: Query, ctes: Ctes): Sql =>
  ctes.add(`${prefix}fact_worlds`, 'Each way in which a fact in doubt can turn out.', rows);
