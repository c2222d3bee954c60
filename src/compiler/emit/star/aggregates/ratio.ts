import type { Bundles } from '../bundles.js';
import { endsOf, PRESENT, type Tally } from '../tally.js';
import {
  cast,
  col,
  infix,
  NULL,
  ONE,
  ordered,
  over,
  sql,
  star,
  ZERO,
  type Sql,
} from '../../../sql/expressions.js';
import { and, cases, FALSE, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import { aliased, crossJoin, lateral } from '../../../sql/from.js';
import { as, select, type Query } from '../../../sql/queries.js';
import { INDEPENDENT, inGroup, type AggregateInput, type AggregateRule } from './rule.js';
import { sumTallies } from './sum.js';
import { packedItems, placeOfItem, pullOf, ROUNDS, searchFor, unpackedItems, type Better } from './search.js';

const ITEM = ['bundle', 'world', 'share', 'piece', 'required', 'dividend', 'divisor'];

/** The search ends after a few rounds. This only makes sure. */
const MOST_ROUNDS = 100;

/**
 * sum(a) / sum(b), by a search. A fact's worlds differ in both parts, so each is an item of
 * its own. The search needs a divisor that keeps its sign, and gives NULL where a repair may have none.
 */
export function ratioRule({ name, argument, type }: AggregateInput): AggregateRule {
  const dividend = (pair: Sql): Sql => sql`${pair}[1]`;
  const divisor = (pair: Sql): Sql => sql`${pair}[2]`;
  const total = endsOf(`${name}_divisor`);
  const isInfinite = `${name}_infinite`;
  const sign = cases([
    [sql`${inGroup(total.lo)} >= 0`, 1],
    [sql`${inGroup(total.hi)} <= 0`, -1],
  ]);
  const end = (better: Better): Sql =>
    when(holds(not(inGroup(isInfinite))), search(name, sign, better, type.sql));
  const range = {
    lo: end('<'),
    hi: end('>'),
    unknown: FALSE,
    notNull: TRUE,
    reached: TRUE,
    gap: FALSE,
    tight: INDEPENDENT,
  };
  return {
    tallies: [
      ...sumTallies(total, argument.name, divisor),
      points(`${name}_dividends`, dividend(col(argument.name))),
      points(`${name}_divisors`, divisor(col(argument.name))),
    ],
    range,
    whenPresent: range,
    isCostly: true,
    details(bundles, ctes) {
      const size = sql`abs(${col(name, 'dividend')}) + abs(${col(name, 'divisor')})`;
      const columns = [...packedItems(name, ITEM), as(sql`bool_or(${size} >= 'Infinity')`, isInfinite)];
      const comment = 'What each world adds to the dividend and to the divisor.';
      return { relation: ctes.add(`${name}_items`, comment, items(name, bundles)), columns };
    },
  };
}

/** A piece's value in each of its worlds. It is read from the pieces, and goes no further. */
function points(name: string, value: Sql): Tally {
  return {
    name,
    ofFacts: sql`ARRAY[sum(${value})]`,
    ofWorlds: () => sql`array_agg(${value})`,
    add: NULL,
    choose: () => NULL,
  };
}

/** The pieces that add the same in every repair are one item. */
function items(name: string, bundles: Bundles): Query {
  const { pieces, keys, bundle, world } = bundles;
  const arrays = [col(`${name}_dividends`), col(`${name}_divisors`)];
  const isFixed = and(col(PRESENT.name), ...arrays.map((values) => sql`${values}[1] = ALL (${values})`));
  const piece = as(when(isFixed, 0, over(sql`row_number()`)), 'piece');
  const numbered = select({
    columns: [...keys, ...bundle, ...world, PRESENT.name, ...arrays, piece],
    from: [pieces],
  });
  const point = aliased(sql`unnest(${arrays}) WITH ORDINALITY`, 'point', ['dividend', 'divisor', 'number']);
  return select({
    columns: [
      ...keys,
      ...placeOfItem(bundles),
      'piece',
      as(col(PRESENT.name), 'required'),
      as(sql`sum(point.dividend)`, 'dividend'),
      as(sql`sum(point.divisor)`, 'divisor'),
    ],
    from: [aliased(numbered, 'pieces'), crossJoin(lateral(point))],
    where: [or(sql`piece > 0`, sql`point.number = 1`)],
    groupBy: [...keys, ...bundle, ...world, 'piece', PRESENT.name, sql`point.number`],
  });
}

/** From a quotient beyond all others, so that the first round finds the greatest divisor. */
function search(name: string, sign: Sql, better: Better, type: string): Query {
  const isPart = (field: string): boolean => field === 'dividend' || field === 'divisor';
  const signed = select({
    columns: ITEM.map((field) => (isPart(field) ? as(sql`${col(field)} * ${sign}`, field) : field)),
    from: [unpackedItems(name, ITEM)],
  });
  const hasRoundsLeft = sql`search.round < ${MOST_ROUNDS}`;
  const quotient = sql`${cast(col('dividend'), type)} / ${cast(sql`nullif(divisor, 0)`, type)}`;
  return searchFor({
    better,
    // Each fact takes the best of its own worlds.
    items: select({
      distinct: ['world', 'piece'],
      columns: [star()],
      from: [aliased(signed, 'points')],
      orderBy: ['world', 'piece', ordered(pullOf('points'), better === '>')],
    }),
    start: select({ columns: [ZERO, cast(better === '<' ? 1 : -1, 'numeric'), cast(0, 'numeric')] }),
    improves: and(
      infix(sql`next.dividend * search.divisor`, better, sql`search.dividend * next.divisor`),
      hasRoundsLeft,
    ),
    result: select({
      columns: [when(hasRoundsLeft, quotient)],
      from: [ROUNDS],
      orderBy: [sql`round DESC`],
      limit: ONE,
    }),
  });
}
