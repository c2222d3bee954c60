import { required } from '../../../errors.js';
import {
  attributesIn,
  attributesOf,
  distinctAttributes,
  originOf,
  type Attribute,
} from '../../ir/attributes.js';
import { argumentsOf, callIn } from '../../ir/expressions.js';
import type { Aggregate, Aggregation } from '../../ir/operators.js';
import { INTEGER, type Types, type ValueType } from '../../ir/types.js';
import { partition } from '../../lists.js';
import { sortItemOf } from '../../parse/scalar.js';
import { call, cast, filtered, ONE, operand, sql, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, fullJoin, type FromItem } from '../../sql/from.js';
import { and, bool, FALSE, hasValue, holds, not, or, TRUE, when } from '../../sql/logic.js';
import { between, exactlyIf, isFixed, type Range } from '../range.js';
import { asAlternatives } from './alternatives.js';
import { NamedColumns } from './columns.js';
import { Expressions } from './expressions.js';
import { LateralSteps } from './intervals/steps.js';
import { foldOf, mayHaveValue, type FoldOver, type GroupMembers, type OfMember } from './members/members.js';
import { FOLDABLE, rangesByFolds, type AggregateRanges } from './members/rules.js';
import { average, percentile, spread, SPREADS } from './members/statistics.js';
import { boolAnd, boolOr, hullOfRows, mergeAlternatives } from './merge.js';
import { asRange, type CteRows, type RowCell, type SelectRows } from './rows.js';

/** An aggregate, and the attribute of the members that holds its argument. */
export type Summary = Aggregation & { readonly value: Attribute };

/** The attribute that numbers the grouping sets, and the numbers of those without keys. */
interface GrandTotals {
  readonly set: Attribute;
  readonly numbers: readonly Sql[];
}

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

const rowForEach = (numbers: readonly Sql[], alias: string): FromItem =>
  aliased(sql`unnest(ARRAY[${numbers}])`, alias, ['number']);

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

/** Whether an aggregate has no rule for ranges. */
function isOpaque({ kind, attribute, call }: Aggregation, types: Types): boolean {
  if (!kind.startsWith('percentile')) return kind === 'other';
  // An array of fractions gives an array of percentiles.
  return !!types.ofAttribute(attribute).isArray || attributesIn(argumentsOf(call)[0]).length > 0;
}

/**
 * One row for each group of some members, of which no two are alternatives. The rules ask for tallies, which one
 * GROUP BY computes. A second CTE makes the ranges of those.
 */
export function summarize(
  rows: CteRows,
  grouping: readonly Attribute[],
  summaries: readonly Summary[],
  totals?: GrandTotals,
): CteRows {
  const { types } = rows.emission;
  // Each grand total gets one more row, which is no member, so that it is there without any.
  const seeds = totals ? [fullJoin(rowForEach(totals.numbers, 'totals'), FALSE)] : [];
  const isMember = totals ? sql`totals.number IS NULL` : TRUE;
  const isTotal =
    totals && grouping.length > 0 ? sql`bool_or(totals.number IS NOT NULL)` : bool(grouping.length === 0);
  const certain = and(isMember, rows.certain);
  const tallies = new NamedColumns();
  const tally = (stem: string, value: Sql): Sql => tallies.add([value], `${stem}_of_group`);
  const steps = new LateralSteps();

  const cells = summaries.map((summary): RowCell => {
    const { attribute, kind } = summary;
    const type = types.ofAttribute(attribute);
    if (isOpaque(summary, types))
      return { attribute, type, range: steps.named(opaqueRange(summary, rows, isMember, tally)) };
    const cell = rows.cell(summary.value);
    const member = asRange(cell);
    if (kind === 'members')
      return {
        attribute,
        type,
        sql: tally(kind, filtered(sql`array_agg(${member.lo})`, hasValue(member.lo))),
      };
    if (kind === 'any')
      return {
        attribute,
        type,
        range: steps.named(tallies.addRange([hullOfRows(member, type, false)], kind)),
      };
    const among =
      (isIn: Sql): FoldOver =>
      (fold, value, where) => {
        const condition = and(isIn, where?.(member) ?? TRUE);
        return tally(
          fold,
          foldOf(fold, cell.type, value(member), (total) => filtered(total, condition)),
        );
      };
    const mayBeEmpty = tallies.addFlag([isTotal], 'is_total_of_group');
    const members = {
      type: cell.type,
      member,
      certain,
      tally,
      mayBeEmpty,
      may: among(isMember),
      must: among(certain),
    };
    const { range, zeroed } = rangesByRule(summary, members, type, rows);
    return { attribute, type, range: steps.named(range), zeroed: zeroed && steps.named(zeroed) };
  });

  const keys = grouping.map((attribute) => {
    const value = rows.value(attribute);
    const key = attribute === totals?.set ? sql`coalesce(${value}, totals.number)` : value;
    return { attribute, type: rows.cell(attribute).type, sql: key };
  });
  // Without a key or an aggregate, it takes GROUP BY () to make one row.
  const groupBy = keys.length + tallies.selected().length > 0 ? keys.map((key) => key.sql) : [sql`()`];
  return rows
    .join(...seeds)
    .select({ cells: keys, groupBy, certain: or(isTotal, boolOr(certain)), working: tallies.working })
    .toCte('tallies', 'One row for each group that some repair may have.')
    .addCells(...cells)
    .join(...steps.joins)
    .keep(distinctAttributes([...grouping, ...attributesOf(summaries)]))
    .toCte('ranges', 'The range of each aggregate.');
}

function rangesByRule(
  summary: Summary,
  members: GroupMembers,
  type: ValueType,
  rows: CteRows,
): AggregateRanges {
  const { kind } = summary;
  const { member, certain, tally } = members;
  if (SPREADS.includes(kind))
    return { range: spread(kind, members, type, tally(kind, call(kind, member.lo))) };

  let ranges: AggregateRanges;
  if (kind === 'avg') ranges = { range: average(members, type) };
  else if (FOLDABLE.includes(kind)) ranges = rangesByFolds(kind, members, type);
  else {
    const { args = [], agg_order: order = [] } = callIn(summary.call);
    const { descending = false } = sortItemOf(order[0]);
    const fraction = new Expressions(rows).sql(required(args[0]));
    ranges = { range: percentile(kind, fraction, descending, members, type) };
  }

  // These grow with each member. So their ends are reached if only one member varies, and it reaches its own.
  const varies: OfMember = () => and(mayHaveValue(member), not(and(certain, isFixed(member, members.type))));
  const tight = and(
    sql`${members.may('count', () => ONE, varies)} <= 1`,
    sql`${members.may('bool_and', () => and(certain, member.notNull, member.tight), varies)} IS NOT FALSE`,
  );
  return { range: { ...ranges.range, tight }, zeroed: ranges.zeroed && { ...ranges.zeroed, tight } };
}

/** The aggregate itself, if every row of the group is certain and has one value for all that it reads. */
function opaqueRange({ call }: Summary, rows: CteRows, isMember: Sql, tally: GroupMembers['tally']): Range {
  rows.emission.metOpaque = true;
  // It reads only rows that are certain.
  const expressions = new Expressions(rows.with({ isReal: true }));
  const { agg_filter: filter, ...unfiltered } = callIn(call);
  const isSure = and(rows.certain, rows.areFixed(attributesIn(call)));
  const passes = and(isMember, when(isSure, filter ? holds(expressions.sql(filter)) : TRUE, FALSE));
  const value = tally('value', filtered(expressions.sql({ FuncCall: unfiltered }), passes));
  const allAreSure = sql`${boolAnd(or(not(isMember), isSure))} IS NOT FALSE`;
  return exactlyIf(isSure === TRUE ? TRUE : tally('is_known', allAreSure), value);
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
