import { cast, col, sql, type Sql } from '../../sql/expressions.js';
import { FALSE, hasValue, or, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, unionAll, type Ctes } from '../../sql/queries.js';
import { inShard } from '../../access/citus.js';
import {
  ANY_SHARES_KEY,
  bundleColumns,
  bundleName,
  piecesOf,
  SHARE,
  SHARES_KEY,
  type PieceInput,
} from './pieces.js';
import { PRESENT, tallied } from './tally.js';
import { covers } from './worlds.js';

/**
 * Facts that are joined to the same uncertain dimension keys form a bundle: they come and go together, so they are
 * added up in each of the bundle's worlds before a world is chosen. Facts that are joined to none form the bundle
 * whose keys are NULL. A fact with a conflict in a foreign key is put there too: it reaches other keys in each of its
 * worlds, so the choices for those keys count as its own.
 */
export interface Bundles {
  /** A relation of tallies: see pieces.ts. */
  readonly pieces: Sql;
  /** The columns of `pieces` that name a group, a bundle, and a world within it. The last has a `share`. */
  readonly keys: readonly string[];
  readonly bundle: readonly string[];
  readonly world: readonly string[];
  /** A relation of tallies that only need adding up for each group. */
  readonly relation: Sql;
  /** An aggregate over a group's rows of that: whether no two of its bundles share an uncertain key. */
  readonly independent: Sql;
}

/** For readers that ask only which groups are possible, and which are certain. */
export const emitPresence = (input: Omit<PieceInput, 'values' | 'tallies'>, ctes: Ctes): Bundles =>
  emitBundles({ ...input, values: [], tallies: [PRESENT] }, ctes);

export function emitBundles(input: PieceInput, ctes: Ctes): Bundles {
  const { prefix, worlds, grouping, tallies } = input;
  const keys = namesOf(grouping.columns);
  const columns = bundleColumns(worlds, FALSE);
  const [bundle, world] = [namesOf(columns.bundle), namesOf(columns.world)];
  const mode = inShard(worlds.plan.root);
  const comment = 'The plain facts added up, and the least and greatest that each other fact can bring.';
  const pieces = ctes.add(`${prefix}pieces`, comment, unionAll(piecesOf(input, ctes)), mode);
  const place = [...keys, ...bundle, ...world];
  const added = select({
    columns: [...place, as(ANY_SHARES_KEY, SHARES_KEY), ...tallied(tallies, (tally) => tally.add)],
    from: [pieces],
    groupBy: place,
  });
  if (bundle.length === 0) {
    // Citus must add up the pieces on the workers before anything is joined to them.
    const relation = mode
      ? ctes.add(`${prefix}totals`, 'The pieces added up, which Citus does on its workers.', added)
      : pieces;
    return { pieces, keys, bundle, world, relation, independent: TRUE };
  }

  const dimensions = worlds.dimensions.map((role, index) => ({ role, key: col(bundleName(index, 0)) }));
  const keyCount = sql`num_nonnulls(${dimensions.map(({ key }) => key)})`;
  const mayShareKey = [
    ...(dimensions.length > 1 ? [sql`${keyCount} > 1`] : []),
    ...dimensions.filter(({ role }) => role.joinedTwice).map(({ key }) => hasValue(key)),
  ];
  // A lone bundle has no other to share a key with, unless the facts' own keys are in a role too.
  const mayBeAlone = mayShareKey.length > 0 && !worlds.fact?.joinedTwice;
  const bundleWorlds = ctes.add(
    `${prefix}bundle_worlds`,
    'Facts on the same uncertain dimension keys move together: their totals for each option.',
    added,
  );
  const chosen = select({
    columns: [
      ...keys,
      as(or(ANY_SHARES_KEY, ...mayShareKey), SHARES_KEY),
      ...(mayBeAlone ? [as(when(ANY_SHARES_KEY, 2, cast(sql`${keyCount} > 0`, 'integer')), 'rivals')] : []),
      ...tallied(tallies, (tally) => tally.choose(covers(col(SHARE)))),
    ],
    from: [bundleWorlds],
    groupBy: [...keys, ...bundle],
  });
  const relation = ctes.add(
    `${prefix}bundles`,
    'The least and greatest of those totals over the options.',
    chosen,
  );
  const independent = or(sql`${ANY_SHARES_KEY} IS NOT TRUE`, mayBeAlone ? sql`sum(rivals) = 1` : FALSE);
  return { pieces, keys, bundle, world, relation, independent };
}
