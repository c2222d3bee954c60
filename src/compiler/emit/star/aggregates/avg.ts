import { isUnbounded } from '../../../ir/types.js';
import type { Bundles } from '../bundles.js';
import { indent, namesOf, nested, select } from '../../../sql/layout.js';
import { and, holds, not, when } from '../../../sql/logic.js';
import { endsOf, SETTLED, type Ends } from '../tally.js';
import { countTallies } from './count.js';
import { inGroup, rangeOf, whenPresent, type AggregateInput, type AggregateRule } from './rule.js';
import { extremes, sumTallies } from './sum.js';
import { bestWorlds, placeOfItem } from './search.js';
import { lastRound } from '../../../access/steering.js';

const ITEM = ['bundle', 'world', 'share', 'required', 'facts', 'low', 'high'];

/**
 * Where the number of values is the same in every repair, avg follows from the sum. Otherwise it is found
 * by Dinkelbach's method: given an average, each bundle takes the world, and each uncertain fact the side,
 * that pulls hardest away from it. That gives a better average, until none is better. A few rounds do.
 */
export function avgRule(input: AggregateInput): AggregateRule {
  const { name, type } = input;
  // avg(real) adds in double precision, unlike sum(real).
  const [argument, cast] = [input.argument.name, type.name === 'float8' ? '::float8' : ''];
  const [sum, count] = [endsOf(name), endsOf(`${name}_count`)];
  const { tallies, least, greatest } = extremes(name, argument, type, cast);
  const infinite = holds(`${least} = '-Infinity' OR ${greatest} >= 'Infinity'`);
  const unknown = isUnbounded(type) ? and(infinite, not(inGroup(SETTLED.name))) : 'false';

  const arrays = ITEM.map((field) => inGroup(`${name}_${field}`));
  const isFixed = `${inGroup(count.lo)} = ${inGroup(count.hi)}`;
  const end = (total: string, search: string): string =>
    when(
      input.isChosen ? 'true' : isFixed,
      `CAST(${inGroup(total)} AS ${type.sql}) / ${inGroup(count.hi)}`,
      nested(search),
    );
  const range = {
    ...rangeOf(sum, input, 'false'),
    lo: end(sum.lo, search(arrays, 'low', '<')),
    hi: end(sum.hi, search(arrays, 'high', '>')),
    unknown,
  };
  return {
    tallies: [
      ...sumTallies(sum, argument, cast),
      ...countTallies(count, argument),
      ...(isUnbounded(type) ? [...tallies, SETTLED] : []),
    ],
    range,
    whenPresent: whenPresent(range, sum),
    isCostly: true,
    side({ grouping }, bundles, ctes) {
      const keys = namesOf(grouping.columns);
      const columns = ITEM.map((field) => ({
        name: `${name}_${field}`,
        sql: `array_agg(${name}.${field}) FILTER (WHERE ${name}.bundle IS NOT NULL)`,
      }));
      return {
        relation: ctes.add(
          `${name}_items`,
          'What the search for the least and the greatest average can take or leave.',
          items(keys, bundles, sum, count, type.sql),
        ),
        alias: name,
        keys,
        columns,
      };
    },
  };
}

/** For each world of a bundle: its certain facts as one item, and its other facts as one item for each range. */
function items(keys: readonly string[], bundles: Bundles, sum: Ends, count: Ends, type: string): string {
  const { pieces, bundle, world } = bundles;
  const ends = [sum.lo, sum.hi].map((end) => when(not(sum.notNull), end));
  return select({
    columns: [
      ...keys,
      ...placeOfItem(bundles),
      `${sum.notNull} AS required`,
      `sum(${count.hi}) AS facts`,
      `CAST(sum(${sum.lo}) AS ${type}) AS low`,
      `CAST(sum(${sum.hi}) AS ${type}) AS high`,
    ],
    from: [pieces],
    groupBy: [...keys, ...bundle, ...world, sum.notNull, ...ends],
  });
}

function search(arrays: readonly string[], end: 'low' | 'high', better: '<' | '>'): string {
  const [best, bestFirst, worstFirst] = better === '<' ? ['min', 'ASC', 'DESC'] : ['max', 'DESC', 'ASC'];
  const items = `unnest(${arrays.join(', ')})\n${indent(`AS item (${ITEM.join(', ')})`)}`;
  // How far some facts lie from the current average, without a division that would round.
  const pull = (total: string, facts: string): string => `${total} * search.facts - search.total * ${facts}`;
  const taken = `FILTER (WHERE required OR ${pull(end, 'item.facts')} ${better} '0')`;
  const worlds = select({
    columns: [
      'bundle',
      'min(share) AS share',
      `sum(${end}) ${taken} AS total`,
      `sum(item.facts) ${taken} AS facts`,
    ],
    from: [items],
    groupBy: ['bundle', 'world'],
  });
  const bundles = bestWorlds(
    worlds,
    ['worlds.total', 'worlds.facts', `coalesce(${pull('worlds.total', 'worlds.facts')}, '0') AS pull`],
    `pull ${bestFirst}`,
  );
  const next = select({
    columns: ['sum(bundles.total) AS total', 'sum(bundles.facts) AS facts'],
    from: [`${nested(bundles)} AS bundles`],
    where: [`(required OR pull ${better} '0')`],
  });
  const start = select({
    columns: [end, 'facts'],
    from: [items],
    orderBy: [`${end} / facts ${worstFirst} NULLS LAST`],
    tail: ['LIMIT 1'],
  });
  const step = select({
    columns: ['next.total', 'next.facts'],
    from: [lastRound('search'), `CROSS JOIN LATERAL ${nested(next)} AS next`],
    where: [`next.total / next.facts ${better} search.total / search.facts`],
  });
  const rounds = nested(`${nested(start)}\nUNION ALL\n${step}`);
  return `WITH RECURSIVE search (total, facts) AS ${rounds}\nSELECT ${best}(total / facts) FROM search`;
}
