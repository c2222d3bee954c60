import { namesOf, select, unionAll, type Ctes } from '../../sql/layout.js';
import { not, or, when } from '../../sql/logic.js';
import { inShard } from '../../access/citus.js';
import { takenForMost } from '../../access/steering.js';
import { bundleColumns, bundleName, piecesOf, SHARE, TANGLED, type PieceInput } from './pieces.js';
import type { Tally } from './tally.js';
import { covers } from './worlds.js';

/**
 * Facts that hang on the same uncertain dimension keys form a bundle: they come and go together, so they are
 * added up in each of the bundle's worlds before a world is chosen. Facts that hang on none form the bundle
 * whose keys are NULL. So does a fact that stands apart because a foreign key conflicts: it hangs on other
 * keys in each of its worlds, and all those choices count as its own.
 */
export interface Bundles {
  /** A relation of tallies: see pieces.ts. */
  readonly pieces: string;
  /** The columns of `pieces` that name a bundle, and a world within it. The latter has a `share`. */
  readonly bundle: readonly string[];
  readonly world: readonly string[];
  /** A relation of tallies that only need adding up for each group. */
  readonly totals: string;
  /** An aggregate over a group's totals: whether no two of its bundles share an uncertain key. */
  readonly independent: string;
}

export function emitBundles(input: PieceInput, ctes: Ctes): Bundles {
  const { name, worlds, grouping, tallies } = input;
  const keys = namesOf(grouping.columns);
  const columns = bundleColumns(worlds, 'false');
  const [bundle, world] = [namesOf(columns.bundle), namesOf(columns.world)];
  const pieces = ctes.add(
    `${name}pieces`,
    'The plain facts added up, and the least and greatest that each other fact can bring.',
    unionAll(piecesOf(input, ctes)),
    inShard(worlds.plan.root),
  );
  const untangled = `bool_or(${TANGLED}) IS NOT TRUE`;
  if (bundle.length === 0 && !inShard(worlds.plan.root))
    return { pieces, bundle, world, independent: 'true', totals: pieces };

  const tallied = (sql: (tally: Tally) => string): string[] =>
    tallies.map((tally) => `${sql(tally)} AS ${tally.name}`);
  const hungOn = worlds.dimensions.map((role, index) => ({ role, key: bundleName(index, 0) }));
  const hangs = `num_nonnulls(${hungOn.map(({ key }) => key).join(', ')}) > 0`;
  // Most pieces are in the bundle with one world. Where they are many, they skip the two steps that they do not need.
  const skips = bundle.length > 0 && worlds.plan.isLargeAndLocal;
  const added = select({
    columns: [
      ...keys,
      ...bundle,
      ...world,
      `bool_or(${TANGLED}) AS ${TANGLED}`,
      ...tallied((tally) => tally.add),
    ],
    from: [pieces],
    where: skips ? [takenForMost(hangs)] : [],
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

  const tangled = or(
    `bool_or(${TANGLED})`,
    hungOn.length > 1 ? `num_nonnulls(${hungOn.map(({ key }) => key).join(', ')}) > 1` : 'false',
    ...hungOn.filter(({ role }) => role.joinedTwice).map(({ key }) => `${key} IS DISTINCT FROM NULL`),
  );
  // A lone bundle has no other to share a key with, unless the facts' own keys are in a role too.
  const mayBeAlone = tangled !== `bool_or(${TANGLED})` && !worlds.fact?.joinedTwice;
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
  const unbundled = select({
    columns: [...keys, TANGLED, ...(mayBeAlone ? [when(TANGLED, '2', '0')] : []), ...namesOf(tallies)],
    from: [pieces],
    where: [takenForMost(not(`(${hangs})`))],
  });
  const totals = skips ? unionAll([chosen, unbundled]) : chosen;
  return {
    pieces,
    bundle,
    world,
    independent: or(untangled, mayBeAlone ? 'sum(rivals) = 1' : 'false'),
    totals: ctes.add(`${name}bundles`, 'The least and greatest of those totals over the options.', totals),
  };
}
