import { required } from '../../../errors.js';
import { attributesIn, attributesOf, originOf, type Attribute } from '../../ir/attributes.js';
import type { Aggregate } from '../../ir/operators.js';
import { INTEGER } from '../../ir/types.js';
import { partition } from '../../lists.js';
import { call, cast, operand, sql, type Sql } from '../../sql/expressions.js';
import { crossJoin } from '../../sql/from.js';
import { hasValue, TRUE, when } from '../../sql/logic.js';
import { between } from '../range.js';
import { asAlternatives } from './alternatives.js';
import { Expressions } from './expressions.js';
import { isOpaque, rowForEach, summarize, type Summary } from './members/summarize.js';
import { boolOr, mergeAlternatives } from './merge.js';
import { asRange, type CteRows, type SelectRows } from './rows.js';

/** GROUP BY over any rows: merge each row's alternatives, then aggregate the members of each group. */
export function emitAggregate(operator: Aggregate, input: CteRows): CteRows {
  const { keys, set, aggregations } = operator;
  const { types, attributes } = input.emission;
  const summaries = aggregations.map((each) => ({
    ...each,
    value: attributes.add(each.attribute.name, true),
  }));
  const [opaque, ruled] = partition(summaries, (each) => isOpaque(each, types));
  const expressions = new Expressions(input);
  const values = ruled.map(({ value, argument }) => expressions.cell({ attribute: value, value: argument }));
  const keyCells = keys.map((key) => expressions.cell(key, types.ofAttribute(key.attribute)));
  const operands = attributesIn(opaque.map(({ call }) => call))
    .filter((attribute) => !originOf(keys, attribute))
    .map((attribute) => input.cell(attribute));
  let members = inEachSet(operator, expressions.rows.with({ cells: keyCells, present: undefined }))
    .addCells(...values, ...operands)
    .toCte('members', 'Each row with its group, and with what it gives each aggregate.');

  const grouping = [...(set ? [set] : []), ...attributesOf(keys)];
  if (operator.addsOnlyCertain && members.alternatives)
    return partialSums(members, grouping, required(summaries[0]));
  // Planning has left aggregates with DISTINCT only beside others of the same argument.
  if (ruled.some(({ isDistinct }) => isDistinct))
    members = distinctMembers(members, [...grouping, ...summaries.map(({ value }) => value)]);
  const numbers = setsWhere(operator, (used) => used.length === 0);
  const totals = set && numbers.length > 0 ? { set, numbers } : undefined;
  return summarize(mergeAlternatives(members, grouping), grouping, summaries, totals);
}

/** The numbers of the grouping sets whose keys pass a test. */
const setsWhere = ({ sets = [] }: Aggregate, test: (keys: readonly number[]) => boolean): Sql[] =>
  sets.flatMap((keys, number) => (test(keys) ? operand(number) : []));

/** Each row once for each grouping set. Its cells are the keys, and become NULL where the set does not use them. */
function inEachSet(operator: Aggregate, rows: SelectRows): SelectRows {
  const { sets, set, nullIsNoGroup } = operator;
  if (!sets || !set) return rows;
  const keys = rows.cells.map((cell, index) => {
    const users = setsWhere(operator, (used) => used.includes(index));
    return { ...cell, value: asRange(cell).lo, isUsed: sql`sets.number IN (${users})` };
  });
  const cells = keys.map(({ attribute, type, value, isUsed }) => ({
    attribute,
    type,
    sql: when(isUsed, value),
  }));
  const numbers = sets.map((_, number) => operand(number));
  return rows.join(crossJoin(rowForEach(numbers, 'sets'))).with({
    cells: [{ attribute: set, type: INTEGER, sql: sql`sets.number` }, ...cells],
    where: nullIsNoGroup ? keys.map(({ value, isUsed }) => when(isUsed, hasValue(value), TRUE)) : [],
  });
}

/** Each value once for each group, and certain if some row certainly brings it. */
function distinctMembers(members: CteRows, columns: readonly Attribute[]): CteRows {
  const rows = mergeAlternatives(members, columns);
  const groupBy = columns.map((attribute) => rows.value(attribute));
  const distinct = rows.with({ groupBy, certain: boolOr(rows.certain), alternatives: undefined });
  return distinct.toCte('distinct_members', 'Each value once for each group.');
}

/**
 * Adds up the certain rows of each group, so that a sweep has few rows to sort. Those are the rows without an identity.
 * Each other fact stays a row of its own, whose range is that of its alternatives.
 */
function partialSums(rows: CteRows, keys: readonly Attribute[], { attribute, value }: Summary): CteRows {
  const { identity, share } = required(rows.alternatives);
  const [type, term] = [rows.emission.types.ofAttribute(attribute), rows.value(value)];
  const isCertain = sql`${identity} IS NULL`;
  const end = (extreme: 'min' | 'max'): Sql =>
    cast(when(isCertain, call('sum', term), call(extreme, term)), type.sql);
  const range = between(end('min'), end('max'), sql`count(${term}) >= ${when(isCertain, 1, sql`count(*)`)}`);
  const sums = rows.select({
    cells: [...rows.keep(keys).cells, { attribute, type, range }],
    groupBy: [...keys.map((key) => rows.value(key)), identity],
    ...asAlternatives(identity, when(isCertain, 1, sql`sum(${share})`)),
  });
  return sums.toCte(
    'partial_sums',
    'The sum of the certain rows of each group, and what each other fact may add to it.',
  );
}
