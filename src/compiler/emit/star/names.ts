import { keyName, type Groups } from '../../ir/block.js';
import { ident } from '../../../sql-text/quote.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { as, type Named } from '../../sql/queries.js';

/** What a block's SQL calls its keys and aggregates. Each needs no quotes, and an aggregate's takes suffixes. */
export interface BlockNames {
  readonly keys: readonly string[];
  readonly aggregates: readonly string[];
  /** The column that holds each aggregate's argument. */
  readonly arguments: readonly Named[];
}

/** The working columns and aliases that stand beside them: of pieces, of groups, and of the items of a search. */
const RESERVED = new Set([
  ...['shard', 'grouping_set', 'share', 'own_share', 'present', 'settled', 'tangled', 'rivals'],
  ...['independent', 'is_certain', 'agrees', 'nothing', 'main', 'preserved', 'totals', 'groups'],
  ...['bundle', 'world', 'piece', 'required', 'facts', 'low', 'high'],
  ...['dividend', 'divisor', 'number', 'point'],
]);
const NUMBERED =
  /^(key|bundle|option|fact|aggregate|count|count_distinct|sum|avg|ratio|min|max|bool_and|bool_or)_\d/;

/** With the longest suffix, it fits in a name. */
const LONGEST = 40;

/** The query's own names, in plain letters. Where one could be taken for another column, a number stands in. */
export function namesIn({ keyNames, aggregates }: Groups): BlockNames {
  const taken = new Set<string>();
  const stems = new Set<string>();
  const prefixesOf = (name: string): string[] =>
    name.split('_').map((_, end, words) => words.slice(0, end + 1).join('_'));
  const pick = (wanted: string, numbered: string, isStem: boolean): string => {
    const name = wanted
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, ' ')
      .trim()
      .replaceAll(' ', '_');
    const isPlain = name !== '' && name.length <= LONGEST && ident(name) === name;
    const isOurs = RESERVED.has(name) || NUMBERED.test(name);
    if (!isPlain || isOurs || taken.has(name) || prefixesOf(name).some((prefix) => stems.has(prefix)))
      return numbered;
    for (const prefix of isStem ? prefixesOf(name) : [name]) taken.add(prefix);
    if (isStem) stems.add(name);
    return name;
  };
  const named = aggregates.map(({ name, kind }, index) => pick(name, `${kind}_${index + 1}`, true));
  return {
    keys: keyNames.map((name, index) => pick(name, keyName(index), false)),
    aggregates: named,
    arguments: aggregates.map(({ argument }, index) => as(toSql(argument), `${named[index]}_value`)),
  };
}
