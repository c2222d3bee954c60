import { isUnbounded } from '../../../ir/types.js';
import type { Bundles } from '../bundles.js';
import { call, cast, col, filtered, infix, ONE, quoted, sql, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import { aliased } from '../../../sql/from.js';
import { as, namesOf, select, type Query } from '../../../sql/queries.js';
import { endColumns, endsOf, SETTLED, type Ends } from '../tally.js';
import { countTallies } from './count.js';
import { inGroup, rangeOf, whenPresent, type AggregateInput, type AggregateRule } from './rule.js';
import { extremes, sumTallies } from './sum.js';
import { bestFirst, bestWorlds, packedItems, placeOfItem, SEARCH, searched } from './search.js';
import { unpackedItems, withNextRound, type Better } from './search.js';

const ITEM = ['bundle', 'world', 'share', 'required', 'facts', 'low', 'high'];

/**
 * Where the number of values is the same in every repair, avg follows from the sum. Otherwise it is found
 * by Dinkelbach's method: given an average, each bundle takes the world, and each uncertain fact the side,
 * that pulls hardest away from it. That gives a better average, until none is better. A few rounds do.
 */
export function avgRule(input: AggregateInput): AggregateRule {
  const { name, type } = input;
  // avg(real) adds in double precision, unlike sum(real).
  const term = (value: Sql): Sql => (type.name === 'float8' ? sql`${value}::float8` : value);
  const argument = input.argument.name;
  const [sum, count] = [endsOf(name), endsOf(`${name}_count`)];
  const { tallies, least, greatest } = extremes(name, argument, type, term);
  const infinite = holds(or(sql`${least} = '-Infinity'`, sql`${greatest} >= 'Infinity'`));
  const unknown = isUnbounded(type) ? and(infinite, not(inGroup(SETTLED.name))) : FALSE;

  const isFixed = input.isChosen ? TRUE : sql`${inGroup(count.lo)} = ${inGroup(count.hi)}`;
  const end = (total: string, found: Query): Sql =>
    when(isFixed, sql`${cast(inGroup(total), type.sql)} / ${inGroup(count.hi)}`, found);
  const range = {
    ...rangeOf(sum, input, FALSE),
    lo: end(sum.lo, search(name, '<')),
    hi: end(sum.hi, search(name, '>')),
    unknown,
  };
  return {
    tallies: [
      ...sumTallies(sum, argument, term),
      ...countTallies(count, argument),
      ...(isUnbounded(type) ? [...tallies, SETTLED] : []),
    ],
    range,
    whenPresent: whenPresent(range, sum),
    isCostly: true,
    side({ grouping }, bundles, ctes) {
      const keys = namesOf(grouping.columns);
      return {
        relation: ctes.add(
          `${name}_items`,
          'What the search for the least and the greatest average can take or leave.',
          items(keys, bundles, sum, count, type.sql),
        ),
        alias: name,
        keys,
        columns: packedItems(name, ITEM),
      };
    },
  };
}

/** For each world of a bundle: its certain facts as one item, and its other facts as one item for each range. */
function items(keys: readonly string[], bundles: Bundles, sum: Ends, count: Ends, type: string): Query {
  const { pieces, bundle, world } = bundles;
  const { lo, hi, notNull } = endColumns(sum);
  const ends = [lo, hi].map((end) => when(not(notNull), end));
  return select({
    columns: [
      ...keys,
      ...placeOfItem(bundles),
      as(notNull, 'required'),
      as(sql`sum(${col(count.hi)})`, 'facts'),
      as(cast(sql`sum(${lo})`, type), 'low'),
      as(cast(sql`sum(${hi})`, type), 'high'),
    ],
    from: [pieces],
    groupBy: [...keys, ...bundle, ...world, notNull, ...ends],
  });
}

function search(name: string, better: Better): Query {
  const [end, best, worse] =
    better === '<' ? ([col('low'), 'min', '>'] as const) : ([col('high'), 'max', '<'] as const);
  const items = unpackedItems(name, ITEM);
  // How far some facts lie from the current average, without a division that would round.
  const pull = (total: Sql, facts: Sql): Sql => sql`${total} * search.facts - search.total * ${facts}`;
  const isTaken = (by: Sql): Sql => or(col('required'), infix(by, better, quoted('0')));
  const taken = (value: Sql): Sql => filtered(sql`sum(${value})`, isTaken(pull(end, sql`item.facts`)));
  const worlds = select({
    columns: [
      'bundle',
      as(sql`min(share)`, 'share'),
      as(taken(end), 'total'),
      as(taken(sql`item.facts`), 'facts'),
    ],
    from: [items],
    groupBy: ['bundle', 'world'],
  });
  const [total, facts] = [sql`worlds.total`, sql`worlds.facts`];
  const bundles = bestWorlds(
    worlds,
    [total, facts, as(sql`coalesce(${pull(total, facts)}, '0')`, 'pull')],
    better,
  );
  const next = select({
    columns: [as(sql`sum(bundles.total)`, 'total'), as(sql`sum(bundles.facts)`, 'facts')],
    from: [aliased(bundles, 'bundles')],
    where: [isTaken(col('pull'))],
  });
  const start = select({
    columns: [end, 'facts'],
    from: [items],
    orderBy: [sql`${bestFirst(sql`${end} / facts`, worse)} NULLS LAST`],
    limit: ONE,
  });
  const step = select({
    columns: [sql`next.total`, sql`next.facts`],
    from: withNextRound(next),
    where: [infix(sql`next.total / next.facts`, better, sql`search.total / search.facts`)],
  });
  const result = select({ columns: [call(best, sql`total / facts`)], from: [SEARCH] });
  return searched(['total', 'facts'], start, step, result);
}
