import type { Node } from '@pgsql/types';
import { inShard, shardOf } from './citus.js';
import { as, namesOf, select, unionAll, type Ctes, type Named } from '../layout.js';
import type { Grouping } from './grouping.js';
import { and, not, or, when } from '../logic.js';
import { highest, SETTLED, type Tally } from './tally.js';
import { covers, type Stream, type Worlds } from './worlds.js';

/**
 * Facts that hang on the same uncertain dimension keys form a bundle: they come and go together, so they are
 * added up in each of the bundle's worlds before a world is chosen. Facts that hang on none form the bundle
 * whose keys are NULL. So does a fact that stands apart because a foreign key conflicts: it hangs on other
 * keys in each of its worlds, and all those choices count as its own.
 */
export interface Bundles {
  /** A relation of tallies, one row for each fact with several worlds, and one for the rest of each world of a bundle. */
  readonly pieces: string;
  /** The columns of `pieces` that name a bundle, and a world within it. The latter has a `share`. */
  readonly bundle: readonly string[];
  readonly world: readonly string[];
  /** A relation of tallies that only need adding up for each group. */
  readonly totals: string;
  /** An aggregate over a group's totals: whether no two of its bundles share an uncertain key. */
  readonly independent: string;
}

/** An aggregate's argument. Without `ranged`, it is the same for all of a steady fact's candidates, or only counted. */
export interface Value extends Named {
  readonly ranged?: Node | undefined;
}

export interface BundleInput {
  readonly name: string;
  readonly worlds: Worlds;
  readonly grouping: Grouping;
  /** The expressions that the tallies read. */
  readonly values: readonly Value[];
  readonly tallies: readonly Tally[];
}

/**
 * The column of `pieces` and `totals` that says a bundle may share an uncertain key with another. If none
 * does, each can take its best world at once, and every bound is reached.
 */
const TANGLED = 'tangled';
const SHARE = 'share';

export function emitBundles(input: BundleInput, ctes: Ctes): Bundles {
  const { name, worlds, grouping, tallies } = input;
  const keys = namesOf(grouping.columns);
  const columns = bundleColumns(worlds, 'false');
  const [bundle, world] = [namesOf(columns.bundle), namesOf(columns.world)];
  const pieces = ctes.add(
    `${name}pieces`,
    'The plain facts added up, and the least and greatest that each other fact can bring.',
    unionAll([
      piecesOfSingleFacts(input, ctes),
      ...piecesOfSteadyFacts(input, ctes),
      ...piecesOfOtherFacts(input, ctes),
    ]),
    inShard(worlds.plan.root),
  );
  const untangled = `bool_or(${TANGLED}) IS NOT TRUE`;
  if (bundle.length === 0 && !inShard(worlds.plan.root))
    return { pieces, bundle, world, independent: 'true', totals: pieces };

  const tallied = (sql: (tally: Tally) => string): string[] =>
    tallies.map((tally) => `${sql(tally)} AS ${tally.name}`);
  const added = select({
    columns: [
      ...keys,
      ...bundle,
      ...world,
      `bool_or(${TANGLED}) AS ${TANGLED}`,
      ...tallied((tally) => tally.add),
    ],
    from: [pieces],
    groupBy: [...keys, ...bundle, ...world],
  });
  // Citus must add up the pieces on the workers before anything is joined to them.
  if (bundle.length === 0)
    return {
      pieces,
      bundle,
      world,
      independent: 'true',
      totals: ctes.add(`${name}totals`, 'The pieces added up, which Citus does on its workers.', added),
    };

  const hungOn = worlds.dimensions.map((role, index) => ({ role, key: bundleName(index, 0) }));
  const tangled = or(
    `bool_or(${TANGLED})`,
    hungOn.length > 1 ? `num_nonnulls(${hungOn.map(({ key }) => key).join(', ')}) > 1` : 'false',
    ...hungOn.filter(({ role }) => role.joinedTwice).map(({ key }) => `${key} IS DISTINCT FROM NULL`),
  );
  // A lone bundle has no other to share a key with, unless the facts' own keys are in a role too.
  const mayBeAlone = tangled !== `bool_or(${TANGLED})` && !worlds.fact?.joinedTwice;
  const hangs = `num_nonnulls(${hungOn.map(({ key }) => key).join(', ')}) > 0`;
  const rivals = `${when(`bool_or(${TANGLED})`, '2', `CAST(${hangs} AS integer)`)} AS rivals`;
  const chosen = select({
    columns: [
      ...keys,
      `${tangled} AS ${TANGLED}`,
      ...(mayBeAlone ? [rivals] : []),
      ...tallied((tally) => tally.choose(covers(SHARE))),
    ],
    from: [
      ctes.add(
        `${name}bundle_worlds`,
        'Facts on the same uncertain dimension keys move together: their totals for each option.',
        added,
      ),
    ],
    groupBy: [...keys, ...bundle],
  });
  return {
    pieces,
    bundle,
    world,
    independent: or(untangled, mayBeAlone ? 'sum(rivals) = 1' : 'false'),
    totals: ctes.add(`${name}bundles`, 'The least and greatest of those totals over the options.', chosen),
  };
}

const bundleName = (dimension: number, part: number): string =>
  `bundle_${dimension + 1}${part > 0 ? `_${part + 1}` : ''}`;

function bundleColumns(worlds: Worlds, apart: string): { bundle: Named[]; world: Named[] } {
  const { dimensions } = worlds;
  if (dimensions.length === 0) return { bundle: [], world: [] };
  const inBundle = (uncertain: string, value: string): string => when(and(uncertain, not(apart)), value);
  return {
    bundle: dimensions.flatMap(({ key, uncertain }, index) =>
      key.map((column, part) => ({ name: bundleName(index, part), sql: inBundle(uncertain, column) })),
    ),
    world: [
      ...dimensions.map(({ option }, index) => ({
        name: `option_${index + 1}`,
        sql: inBundle('true', option),
      })),
      { name: SHARE, sql: when(apart, '1', worlds.share(dimensions)) },
    ],
  };
}

const dimensionForks = (worlds: Worlds): string => or(...worlds.dimensions.map((role) => role.forks));

/** Nearly all facts: a plain GROUP BY. */
function piecesOfSingleFacts(input: BundleInput, ctes: Ctes): string {
  const { name, worlds, values, tallies } = input;
  const rows = certainFacts(input, worlds.single(dimensionForks(worlds)), values);
  const comment = 'The facts that have one row, joined to each option of their dimensions.';
  const columns = tallies.map((tally) => `${tally.ofFacts} AS ${tally.name}`);
  return addedUp(input, ctes.addStream(`${name}single_facts`, comment, rows), columns);
}

function piecesOfSteadyFacts(input: BundleInput, ctes: Ctes): string[] {
  const { name, worlds, values, tallies } = input;
  const steady = worlds.steady();
  if (!steady) return [];
  const ends = values.flatMap(({ name, sql, ranged }) => {
    const [least, greatest] = ranged ? steady.ends(ranged) : [sql, sql];
    return [
      { name, sql: least },
      { name: highest(name), sql: greatest },
    ];
  });
  const rows = certainFacts(input, steady, [...ends, { name: SETTLED.name, sql: steady.settled }]);
  const comment =
    'The repeated facts that differ at most in the values that they bring: the least and the greatest.';
  const columns = tallies.map((tally) => tally.ofSteady ?? tally.ofFacts);
  return [addedUp(input, ctes.addStream(`${name}steady_facts`, comment, rows), columns)];
}

function placeOf({ worlds, grouping }: BundleInput, apart: string): Named[] {
  const { bundle, world } = bundleColumns(worlds, apart);
  return [...shardOf(worlds.plan.root), ...grouping.columns, ...bundle, ...world];
}

/** Facts that are there whenever their bundle's world is. A share of 1 is NULL here, which is faster to group by. */
function certainFacts(input: BundleInput, stream: Stream, values: readonly Named[]): string {
  const hangs = or(...input.worlds.dimensions.map((role) => role.uncertain));
  const place = placeOf(input, 'false').map(({ name, sql }) => ({
    name,
    sql: name === SHARE ? when(hangs, sql) : sql,
  }));
  return select({ ...input.grouping.stream(stream), columns: [...place, ...values].map(as) });
}

function addedUp(input: BundleInput, facts: string, tallies: readonly string[]): string {
  const place = namesOf(placeOf(input, 'false'));
  return select({
    columns: [
      ...place.map((name) => (name === SHARE ? `coalesce(${name}, 1) AS ${name}` : name)),
      `false AS ${TANGLED}`,
      ...tallies,
    ],
    from: [facts],
    groupBy: place,
    // Not GROUP BY (), under which Postgres evaluates the arguments in the scan, on rows that a join then drops.
    having: place.length > 0 ? [] : ['true'],
  });
}

function piecesOfOtherFacts(input: BundleInput, ctes: Ctes): string[] {
  const { name, worlds, grouping, values, tallies } = input;
  const { fact, dimensions } = worlds;
  const apart = or(fact?.forks ?? 'false', dimensionForks(worlds));
  const place = placeOf(input, apart);
  const own = [
    { name: 'own_share', sql: when(apart, worlds.share(worlds.roles), worlds.share(fact ? [fact] : [])) },
    { name: TANGLED, sql: and(apart, or(...dimensions.map((role) => role.uncertain))) },
  ];
  return worlds.several(dimensionForks(worlds)).map((stream) => {
    const rows = select({
      ...grouping.stream(stream),
      columns: [...place, ...stream.identity, ...own, ...values].map(as),
    });
    return select({
      columns: [
        ...namesOf(place),
        `bool_or(${TANGLED})`,
        ...tallies.map((tally) => tally.ofWorlds(covers('own_share'))),
      ],
      from: [ctes.add(`${name}fact_worlds`, 'Each way in which a fact in doubt can turn out.', rows)],
      groupBy: namesOf([...stream.identity, ...place]),
    });
  });
}
