import type { Bundles } from '../bundles.js';
import { endsOf, PRESENT, type Tally } from '../tally.js';
import { indent, namesOf, nested, select } from '../../../sql/layout.js';
import { holds, when } from '../../../sql/logic.js';
import { INDEPENDENT, inGroup, type AggregateInput, type AggregateRule } from './rule.js';
import { sumTallies } from './sum.js';
import { bestWorlds, placeOfItem } from './search.js';
import { lastRound } from '../../../access/steering.js';

const ITEM = ['bundle', 'world', 'share', 'piece', 'required', 'dividend', 'divisor'];

/** The search ends after a few rounds. This only makes sure. */
const MOST_ROUNDS = 100;

/**
 * sum(a) / sum(b), by the search that avg makes. Here a fact's worlds differ in both parts, so each is an item of
 * its own. The search needs a divisor that keeps its sign, and gives NULL where a repair may have none.
 */
export function ratioRule({ name, argument, type }: AggregateInput): AggregateRule {
  const [dividend, divisor] = [`${argument.name}[1]`, `${argument.name}[2]`];
  const total = endsOf(`${name}_divisor`);
  const isInfinite = `${name}_infinite`;
  const sign = `CASE WHEN ${inGroup(total.lo)} >= 0 THEN 1 WHEN ${inGroup(total.hi)} <= 0 THEN -1 END`;
  const arrays = ITEM.map((field) => inGroup(`${name}_${field}`));
  const end = (better: '<' | '>'): string =>
    when(holds(`NOT ${inGroup(isInfinite)}`), nested(search(arrays, sign, better, type.sql)));
  const range = {
    lo: end('<'),
    hi: end('>'),
    unknown: 'false',
    notNull: 'true',
    reached: 'true',
    gap: 'false',
    tight: INDEPENDENT,
  };
  return {
    tallies: [
      ...sumTallies(total, divisor),
      points(`${name}_dividends`, dividend),
      points(`${name}_divisors`, divisor),
    ],
    range,
    whenPresent: range,
    isCostly: true,
    side({ grouping }, bundles, ctes) {
      const keys = namesOf(grouping.columns);
      const columns = [
        ...ITEM.map((field) => ({
          name: `${name}_${field}`,
          sql: `array_agg(${name}.${field}) FILTER (WHERE ${name}.bundle IS NOT NULL)`,
        })),
        { name: isInfinite, sql: `bool_or(abs(${name}.dividend) + abs(${name}.divisor) >= 'Infinity')` },
      ];
      const comment = 'What each world adds to the dividend and to the divisor.';
      return {
        relation: ctes.add(`${name}_items`, comment, items(name, keys, bundles)),
        alias: name,
        keys,
        columns,
      };
    },
  };
}

/** A piece's value in each of its worlds. It is read from the pieces, and goes no further. */
function points(name: string, value: string): Tally {
  return {
    name,
    ofFacts: `ARRAY[sum(${value})]`,
    ofWorlds: () => `array_agg(${value})`,
    add: 'NULL',
    choose: () => 'NULL',
  };
}

/** The pieces that add the same in every repair are one item. */
function items(name: string, keys: readonly string[], bundles: Bundles): string {
  const { pieces, bundle, world } = bundles;
  const [dividends, divisors] = [`${name}_dividends`, `${name}_divisors`];
  const isFixed = `${PRESENT.name} AND ${dividends}[1] = ALL (${dividends}) AND ${divisors}[1] = ALL (${divisors})`;
  const numbered = select({
    columns: [
      ...keys,
      ...bundle,
      ...world,
      PRESENT.name,
      dividends,
      divisors,
      `${when(isFixed, '0', 'row_number() OVER ()')} AS piece`,
    ],
    from: [pieces],
  });
  return select({
    columns: [
      ...keys,
      ...placeOfItem(bundles),
      'piece',
      `${PRESENT.name} AS required`,
      'sum(point.dividend) AS dividend',
      'sum(point.divisor) AS divisor',
    ],
    from: [
      `${nested(numbered)} AS pieces`,
      `CROSS JOIN LATERAL unnest(${dividends}, ${divisors}) WITH ORDINALITY AS point (dividend, divisor, number)`,
    ],
    where: ['(piece > 0 OR point.number = 1)'],
    groupBy: [...keys, ...bundle, ...world, 'piece', PRESENT.name, 'point.number'],
  });
}

/** From a quotient beyond all others, so that the first round finds the greatest divisor. */
function search(arrays: readonly string[], sign: string, better: '<' | '>', type: string): string {
  const bestFirst = `pull ${better === '<' ? 'ASC' : 'DESC'}`;
  const pull = (of: string): string =>
    `coalesce(${of}.dividend * search.divisor - search.dividend * ${of}.divisor, 0) AS pull`;
  const taken = `FILTER (WHERE required OR pull ${better} 0)`;
  const signed = select({
    columns: [
      'bundle',
      'world',
      'share',
      'piece',
      'required',
      `dividend * ${sign} AS dividend`,
      `divisor * ${sign} AS divisor`,
    ],
    from: [`unnest(${arrays.join(', ')})\n${indent(`AS item (${ITEM.join(', ')})`)}`],
  });
  const pieces = select({
    distinct: ['world', 'piece'],
    columns: ['items.*', pull('items')],
    from: [`${nested(signed)} AS items`],
    orderBy: ['world', 'piece', bestFirst],
  });
  const sums = [`sum(dividend) ${taken} AS dividend`, `sum(divisor) ${taken} AS divisor`];
  const worlds = select({
    columns: ['bundle', 'min(share) AS share', ...sums],
    from: [`${nested(pieces)} AS pieces`],
    groupBy: ['bundle', 'world'],
  });
  const bundles = bestWorlds(worlds, ['worlds.dividend', 'worlds.divisor', pull('worlds')], bestFirst);
  const step = select({
    columns: ['search.round + 1', 'next.dividend', 'next.divisor'],
    from: [
      lastRound('search'),
      `CROSS JOIN LATERAL ${nested(select({ columns: sums, from: [`${nested(bundles)} AS bundles`] }))} AS next`,
    ],
    where: [
      `next.dividend * search.divisor ${better} search.dividend * next.divisor`,
      `search.round < ${MOST_ROUNDS}`,
    ],
  });
  const rounds = nested(`SELECT 0, ${better === '<' ? '1' : '-1'}::numeric, 0::numeric\nUNION ALL\n${step}`);
  const last = select({
    columns: [
      when(`round < ${MOST_ROUNDS}`, `CAST(dividend AS ${type}) / CAST(nullif(divisor, 0) AS ${type})`),
    ],
    from: ['search'],
    orderBy: ['round DESC'],
    tail: ['LIMIT 1'],
  });
  return `WITH RECURSIVE search (round, dividend, divisor) AS ${rounds}\n${last}`;
}
