import { required } from '../../../../errors.js';
import { attributesIn, attributesOf, distinctAttributes, type Attribute } from '../../../ir/attributes.js';
import { argumentsOf, callIn } from '../../../ir/expressions.js';
import type { Aggregation } from '../../../ir/operators.js';
import type { Types, ValueType } from '../../../ir/types.js';
import { sortItemOf } from '../../../parse/scalar.js';
import { call, filtered, ONE, sql, type Sql } from '../../../sql/expressions.js';
import { toSql } from '../../../sql/from-parse-tree.js';
import { aliased, fullJoin, type FromItem } from '../../../sql/from.js';
import { and, bool, FALSE, hasValue, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import { exactlyIf, isFixed, type Range } from '../../range.js';
import { NamedColumns } from '../columns.js';
import { Expressions } from '../expressions.js';
import { LateralSteps } from '../intervals/steps.js';
import { boolAnd, boolOr, hullOfRows, type Clause } from '../merge.js';
import { asRange, type CteRows, type RowCell } from '../rows.js';
import { foldOf, mayHaveValue, type FoldOver, type GroupMembers, type OfMember } from './members.js';
import { FOLDABLE, rangesByFolds, type AggregateRanges } from './rules.js';
import { average, percentile, spread, SPREADS } from './statistics.js';

/** An aggregate, and the attribute of the members that holds its argument. */
export type Summary = Aggregation & { readonly value: Attribute };

/** The attribute that numbers the grouping sets, and the numbers of those without keys. */
interface GrandTotals {
  readonly set: Attribute;
  readonly numbers: readonly Sql[];
}

/** A row for each of some grouping sets. */
export const rowForEach = (numbers: readonly Sql[], alias: string): FromItem =>
  aliased(sql`unnest(ARRAY[${numbers}])`, alias, ['number']);

/** Whether an aggregate has no rule for ranges. */
export function isOpaque({ kind, attribute, call }: Aggregation, types: Types): boolean {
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
  const membersOf = (cell: RowCell): GroupMembers => {
    const [member, { type }] = [asRange(cell), cell];
    const among =
      (isIn: Sql): FoldOver =>
      (fold, value, where) => {
        const clause: Clause = (total) => filtered(total, and(isIn, where?.(member) ?? TRUE));
        return tally(fold, foldOf(fold, type, value(member), clause));
      };
    const mayBeEmpty = tallies.addFlag([isTotal], 'is_total_of_group');
    return { type, member, certain, tally, mayBeEmpty, may: among(isMember), must: among(certain) };
  };

  const steps = new LateralSteps();
  const cells = summaries.map((summary): RowCell => {
    const { attribute, kind } = summary;
    const type = types.ofAttribute(attribute);
    if (isOpaque(summary, types))
      return { attribute, type, range: steps.named(opaqueRange(summary, rows, isMember, tally)) };
    const cell = rows.cell(summary.value);
    const member = asRange(cell);
    if (kind === 'members') {
      const values = filtered(sql`array_agg(${member.lo})`, hasValue(member.lo));
      return { attribute, type, sql: tally(kind, values) };
    }
    const { range, zeroed }: AggregateRanges =
      kind === 'any'
        ? { range: tallies.addRange([hullOfRows(member, type, false)], kind) }
        : rangesByRule(summary, membersOf(cell), type);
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

function rangesByRule(summary: Summary, members: GroupMembers, type: ValueType): AggregateRanges {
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
    ranges = { range: percentile(kind, toSql(required(args[0])), descending, members, type) };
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
