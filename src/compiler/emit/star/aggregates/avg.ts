import { isUnbounded } from '../../../ir/types.js';
import type { Bundles } from '../bundles.js';
import { call, cast, col, infix, ONE, ordered, sql, ZERO, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or, when } from '../../../sql/logic.js';
import { as, select, type Query } from '../../../sql/queries.js';
import { endColumns, endsOf, SETTLED, type Ends } from '../tally.js';
import { countTallies } from './count.js';
import { inGroup, rangeOf, whenPresent, type AggregateInput, type AggregateRule } from './rule.js';
import { extremes, sumTallies } from './sum.js';
import { packedItems, placeOfItem, ROUNDS, searchFor, unpackedItems, type Better } from './search.js';

const ITEM = ['bundle', 'world', 'share', 'required', 'facts', 'low', 'high'];

/** Where the number of values is the same in every repair, avg follows from the sum. Otherwise it is searched for. */
export function avgRule(input: AggregateInput): AggregateRule {
  const { name, type } = input;
  // avg(real) adds in double precision, unlike sum(real).
  const term = (value: Sql): Sql => (type.name === 'float8' ? sql`${value}::float8` : value);
  const argument = input.argument.name;
  const [sum, count] = [endsOf(name), endsOf(`${name}_count`)];
  const { tallies, least, greatest } = extremes(name, argument, type, term);
  const infinite = holds(or(sql`${least} = '-Infinity'`, sql`${greatest} >= 'Infinity'`));
  const unknown = isUnbounded(type) ? and(infinite, not(inGroup(SETTLED.name))) : FALSE;

  const quotient = (total: string): Sql => sql`${cast(inGroup(total), type.sql)} / ${inGroup(count.hi)}`;
  const end = (total: string, found: Query): Sql =>
    when(sql`${inGroup(count.lo)} = ${inGroup(count.hi)}`, quotient(total), found);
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
    onOneRepair: quotient(sum.lo),
    details(bundles, ctes) {
      const comment = 'What the search for the least and the greatest average can take or leave.';
      const relation = ctes.add(`${name}_items`, comment, items(bundles, sum, count, type.sql));
      return { relation, columns: packedItems(name, ITEM) };
    },
  };
}

/** For each world of a bundle: its certain facts as one item, and its other facts as one item for each range. */
function items(bundles: Bundles, sum: Ends, count: Ends, type: string): Query {
  const { pieces, keys, bundle, world } = bundles;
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

/** From the worst item's average. Rounds are compared by their quotients, since products of floats could go in circles. */
function search(name: string, better: Better): Query {
  const from = [unpackedItems(name, ITEM)];
  const total = col(better === '<' ? 'low' : 'high');
  return searchFor({
    better,
    items: select({
      columns: ['bundle', 'world', 'share', 'required', as(total, 'dividend'), as(col('facts'), 'divisor')],
      from,
    }),
    start: select({
      columns: [ZERO, total, 'facts'],
      from,
      orderBy: [ordered(sql`${total} / facts`, better === '<', false)],
      limit: ONE,
    }),
    improves: infix(sql`next.dividend / next.divisor`, better, sql`search.dividend / search.divisor`),
    result: select({
      columns: [call(better === '<' ? 'min' : 'max', sql`dividend / divisor`)],
      from: [ROUNDS],
    }),
  });
}
