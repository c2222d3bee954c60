import { cast, col, sql, type Sql } from '../../sql/expressions.js';
import { FALSE, hasValue, or, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, unionAll, type Ctes, type Named } from '../../sql/queries.js';
import { inShard } from '../../access/citus.js';
import { bundleColumns, bundleName, IS_ANY_TANGLED, piecesOf, SHARE, TANGLED } from './pieces.js';
import type { PieceInput } from './pieces.js';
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
  readonly pieces: Sql;
  /** The columns of `pieces` that name a bundle, and a world within it. The latter has a `share`. */
  readonly bundle: readonly string[];
  readonly world: readonly string[];
  /** A relation of tallies that only need adding up for each group. */
  readonly totals: Sql;
  /** An aggregate over a group's totals: whether no two of its bundles share an uncertain key. */
  readonly independent: Sql;
}

export function emitBundles(input: PieceInput, ctes: Ctes): Bundles {
  const { name, worlds, grouping, tallies } = input;
  const keys = namesOf(grouping.columns);
  const columns = bundleColumns(worlds, FALSE);
  const [bundle, world] = [namesOf(columns.bundle), namesOf(columns.world)];
  const pieces = ctes.add(
    `${name}pieces`,
    'The plain facts added up, and the least and greatest that each other fact can bring.',
    unionAll(piecesOf(input, ctes)),
    inShard(worlds.plan.root),
  );
  if (bundle.length === 0 && !inShard(worlds.plan.root))
    return { pieces, bundle, world, independent: TRUE, totals: pieces };

  const tallied = (step: (tally: Tally) => Sql): Named[] =>
    tallies.map((tally) => as(step(tally), tally.name));
  const added = select({
    columns: [...keys, ...bundle, ...world, as(IS_ANY_TANGLED, TANGLED), ...tallied((tally) => tally.add)],
    from: [pieces],
    groupBy: [...keys, ...bundle, ...world],
  });
  // Citus must add up the pieces on the workers before anything is joined to them.
  if (bundle.length === 0)
    return {
      pieces,
      bundle,
      world,
      independent: TRUE,
      totals: ctes.add(`${name}totals`, 'The pieces added up, which Citus does on its workers.', added),
    };

  const hungOn = worlds.dimensions.map((role, index) => ({ role, key: col(bundleName(index, 0)) }));
  const keyCount = sql`num_nonnulls(${hungOn.map(({ key }) => key)})`;
  const sharesKey = [
    ...(hungOn.length > 1 ? [sql`${keyCount} > 1`] : []),
    ...hungOn.filter(({ role }) => role.joinedTwice).map(({ key }) => hasValue(key)),
  ];
  // A lone bundle has no other to share a key with, unless the facts' own keys are in a role too.
  const mayBeAlone = sharesKey.length > 0 && !worlds.fact?.joinedTwice;
  const chosen = select({
    columns: [
      ...keys,
      as(or(IS_ANY_TANGLED, ...sharesKey), TANGLED),
      ...(mayBeAlone ? [as(when(IS_ANY_TANGLED, 2, cast(sql`${keyCount} > 0`, 'integer')), 'rivals')] : []),
      ...tallied((tally) => tally.choose(covers(col(SHARE)))),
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
    independent: or(sql`${IS_ANY_TANGLED} IS NOT TRUE`, mayBeAlone ? sql`sum(rivals) = 1` : FALSE),
    totals: ctes.add(`${name}bundles`, 'The least and greatest of those totals over the options.', chosen),
  };
}
