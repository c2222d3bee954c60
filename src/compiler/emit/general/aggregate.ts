import type { FuncCall, Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import {
  attributesIn,
  attributesOf,
  distinctAttributes,
  INPUT,
  type Attribute,
} from '../../ir/attributes.js';
import type { Aggregate, Aggregation } from '../../ir/operators.js';
import { INTEGER, type ValueType } from '../../ir/types.js';
import { sortItemOf } from '../../parse/scalar.js';
import { call, col, filtered, ONE, operand, sql, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, fullJoin, type FromItem } from '../../sql/from.js';
import { and, FALSE, hasValue, holds, isConstant, not, or, TRUE, when } from '../../sql/logic.js';
import type { Emission } from '../emission.js';
import { exactlyIf, isFixed, mapRange, type Range } from '../range.js';
import { Expressions } from './expressions.js';
import { LateralSteps } from './intervals/steps.js';
import { foldOf, mayHaveValue, type Fold, type GroupMembers, type OfMember } from './members/members.js';
import { FOLDABLE, rangesByFolds, type AggregateRanges } from './members/rules.js';
import { average, percentile, spread, SPREADS } from './members/statistics.js';
import { boolAnd, boolOr, hullOfRows, mergeAlternatives } from './merge.js';
import {
  asRange,
  cellFor,
  fromCte,
  keepOnly,
  toCte,
  valueFor,
  withCells,
  withJoins,
  type CteRows,
  type RowCell,
  type SelectRows,
} from './relation.js';
import { partialSums } from './windows/partial-sums.js';

/** An aggregate, and the attribute of the members that holds its argument. */
export type Summary = Aggregation & { readonly value: Attribute };

/** GROUP BY over any rows: choose among each row's alternatives, then add up the rows of a group. */
export function emitAggregate(operator: Aggregate, input: CteRows, emission: Emission): CteRows {
  const { keys, sets, set, nullIsNoGroup, aggregations } = operator;
  const { types, attributes } = emission;
  const expressions = new Expressions(fromCte(input), emission);
  const summaries = aggregations.map((each) => ({
    ...each,
    value: attributes.add(each.attribute.name, true),
  }));
  const values = summaries
    .filter((each) => !isOpaque(each, emission))
    .map(({ value, argument }) => expressions.cell({ attribute: value, value: argument }));
  const forOpaque = attributesIn(
    summaries.filter((each) => isOpaque(each, emission)).map(({ call }) => call),
  );
  const keyCells = keys.map((key) => expressions.cell(key, types.ofAttribute(key.attribute)));
  const { rows } = expressions;
  const operands = forOpaque
    .filter(({ id }) => !keys.some(({ attribute }) => attribute.id === id))
    .map((attribute) => cellFor(rows, attribute));
  let members: SelectRows = { ...rows, cells: [...keyCells, ...values, ...operands], present: undefined };

  const numbers = (test: (keys: readonly number[]) => boolean): Sql[] =>
    (sets ?? []).flatMap((each, number) => (test(each) ? operand(number) : []));
  if (sets && set) {
    const isUsed = (index: number): Sql => sql`sets.number IN (${numbers((each) => each.includes(index))})`;
    const keyValues = keyCells.map((cell) => asRange(cell).lo);
    members = {
      ...withJoins(
        members,
        crossJoin(
          numberedRows(
            numbers(() => true),
            'sets',
          ),
        ),
      ),
      where: nullIsNoGroup ? keyValues.map((value, index) => when(isUsed(index), hasValue(value), TRUE)) : [],
      cells: [
        { attribute: set, type: INTEGER, sql: sql`sets.number` },
        ...keyCells.map(({ attribute, type }, index) => ({
          attribute,
          type,
          sql: when(isUsed(index), required(keyValues[index])),
        })),
        ...members.cells.slice(keys.length),
      ],
    };
  }
  const grouping = [...(set ? [set] : []), ...attributesOf(keys)];
  let relation = toCte(
    'members',
    'Each row with its group, and with what it gives each aggregate.',
    members,
    emission,
  );
  if (operator.addsOnlyCertain && relation.alternatives)
    return partialSums(relation, grouping, required(summaries[0]), emission);
  // Planning has left aggregates with DISTINCT only beside others of the same argument.
  if (summaries.some((each) => each.isDistinct && !isOpaque(each, emission))) {
    relation = distinctMembers(relation, [...grouping, ...summaries.map(({ value }) => value)], emission);
  }
  const totals = numbers((each) => each.length === 0);
  return summarize(
    mergeAlternatives(relation, grouping, emission),
    grouping,
    summaries,
    emission,
    set && totals.length > 0 ? { set, totals } : undefined,
  );
}

/** A row for each of some grouping sets. */
const numberedRows = (numbers: readonly Sql[], alias: string): FromItem =>
  aliased(sql`unnest(ARRAY[${numbers}])`, alias, ['number']);

/** Each value once for each group, and certain if some row certainly brings it. */
function distinctMembers(relation: CteRows, columns: readonly Attribute[], emission: Emission): CteRows {
  const rows = fromCte(mergeAlternatives(relation, columns, emission));
  const groupBy = [...new Set(columns.map((attribute) => valueFor(rows, attribute)))];
  const distinct = { ...rows, groupBy, certain: boolOr(rows.certain), alternatives: undefined };
  return toCte('distinct_members', 'Each value once for each group.', distinct, emission);
}

function isOpaque({ kind, attribute, call }: Aggregation, { types }: Emission): boolean {
  if (kind === 'other') return true;
  // An array of fractions gives an array of percentiles.
  return (
    kind.startsWith('percentile') &&
    (!!types.ofAttribute(attribute).isArray || attributesIn(fractionOf(call)).length > 0)
  );
}

const funcCallOf = (node: Node | undefined): FuncCall | undefined =>
  node && 'FuncCall' in node ? node.FuncCall : undefined;

const fractionOf = (node: Node | undefined): Node | undefined => funcCallOf(node)?.args?.[0];

/** One row for each group of some members, of which no two are alternatives. `empty` names the sets without keys. */
export function summarize(
  relation: CteRows,
  grouping: readonly Attribute[],
  summaries: readonly Summary[],
  emission: Emission,
  empty?: { readonly set: Attribute; readonly totals: readonly Sql[] },
): CteRows {
  const rows = fromCte(relation);
  // Each total gets one more row, which is no member, so that it is there without any.
  const isMember = empty ? sql`totals.number IS NULL` : TRUE;
  const seeds = empty ? [fullJoin(numberedRows(empty.totals, 'totals'), FALSE)] : [];
  const keys = grouping.map((attribute): RowCell => {
    const value = valueFor(rows, attribute);
    return {
      ...cellFor(rows, attribute),
      range: undefined,
      sql: attribute === empty?.set ? sql`coalesce(${value}, totals.number)` : value,
    };
  });
  const tallies = new Map<Sql, string>();
  const names = new Names();
  const tally = (stem: string, value: Sql): Sql => {
    const name = tallies.get(value) ?? names.fresh(`${stem}_of_group`);
    tallies.set(value, name);
    return col(INPUT, name);
  };
  const isTotal = grouping.length === 0 ? TRUE : empty ? sql`bool_or(totals.number IS NOT NULL)` : FALSE;
  const certain = and(isMember, rows.certain);

  const bounds = summaries.map((summary): AggregateRanges | { sql: Sql } => {
    const type = emission.types.ofAttribute(summary.attribute);
    if (isOpaque(summary, emission)) return { range: opaque(summary, rows, isMember, tally, emission) };
    const cell = cellFor(rows, summary.value);
    const member = asRange(cell);
    if (summary.kind === 'members')
      return { sql: tally('members', filtered(sql`array_agg(${member.lo})`, hasValue(member.lo))) };
    const folding =
      (among: Sql) =>
      (fold: Fold, value: OfMember, where?: OfMember): Sql => {
        const condition = and(among, where?.(member) ?? TRUE);
        return tally(
          fold,
          foldOf(fold, cell.type, value(member), (total) => filtered(total, condition)),
        );
      };
    const mayBeEmpty = isConstant(isTotal) ? isTotal : tally('is_total', isTotal);
    return bound(
      summary,
      { type: cell.type, member, certain, tally, mayBeEmpty, may: folding(isMember), must: folding(certain) },
      type,
      emission,
    );
  });

  const groups = toCte(
    'tallies',
    'One row for each group that some repair may have.',
    {
      from: [...required(rows.from), ...seeds],
      cells: keys,
      groupBy:
        grouping.length > 0
          ? [...new Set(keys.map((cell) => asRange(cell).lo))]
          : tallies.size > 0
            ? []
            : [sql`()`],
      certain: or(isTotal, boolOr(certain)),
      working: Object.fromEntries([...tallies].map(([value, name]) => [name, value])),
    },
    emission,
  );
  const grouped = fromCte(groups);
  const steps = new LateralSteps();
  const cells = bounds.map((bounded, index): RowCell => {
    const { attribute } = required(summaries[index]);
    const type = emission.types.ofAttribute(attribute);
    if ('sql' in bounded) return { attribute, type, sql: bounded.sql };
    const { range, zeroed } = bounded;
    return { attribute, type, range: steps.settle(range), zeroed: zeroed && steps.settle(zeroed) };
  });
  const ranged = withJoins(withCells(grouped, ...cells), ...steps.joins);
  return toCte(
    'ranges',
    'The range of each aggregate.',
    keepOnly(ranged, distinctAttributes([...grouping, ...attributesOf(summaries)])),
    emission,
  );
}

function bound(
  summary: Summary,
  members: GroupMembers,
  type: ValueType,
  emission: Emission,
): AggregateRanges {
  const { kind } = summary;
  const { member, certain, tally } = members;
  if (kind === 'any') {
    const hull = hullOfRows(member, type, false);
    return {
      range: mapRange(hull, (value, field) =>
        isConstant(value) ? value : tally(field.toLowerCase(), value),
      ),
    };
  }
  if (SPREADS.includes(kind))
    return { range: spread(kind, members, type, tally(kind, call(kind, member.lo))) };

  let bounded: AggregateRanges;
  if (kind === 'avg') bounded = { range: average(members, type) };
  else if (FOLDABLE.includes(kind)) bounded = rangesByFolds(kind, members, type);
  else {
    const [order] = funcCallOf(summary.call)?.agg_order ?? [];
    const { descending = false } = sortItemOf(order);
    const fraction = new Expressions({ cells: [], certain: TRUE }, emission).sql(
      required(fractionOf(summary.call)),
    );
    bounded = {
      range: percentile({ isContinuous: kind === 'percentile_cont', fraction, descending }, members, type),
    };
  }

  // These grow with each member, so their ends are reached if one alone moves, and reaches its own.
  const isMoving: OfMember = () =>
    and(mayHaveValue(member), not(and(certain, isFixed(member, members.type))));
  const isSoleMover = sql`${members.may('count', () => ONE, isMoving)} <= 1`;
  const tight = and(
    isSoleMover,
    sql`${members.may('bool_and', () => and(certain, member.notNull, member.tight), isMoving)} IS NOT FALSE`,
  );
  const { range, zeroed } = bounded;
  return { range: { ...range, tight }, zeroed: zeroed && { ...zeroed, tight } };
}

/** The aggregate itself, if every row of the group is certain and has one value for all that it reads. */
function opaque(
  { call }: Summary,
  rows: SelectRows,
  isMember: Sql,
  tally: GroupMembers['tally'],
  emission: Emission,
): Range {
  emission.metOpaque = true;
  // It reads only rows that are certain.
  const expressions = new Expressions({ ...rows, isReal: true }, emission);
  const written = required(funcCallOf(call));
  const isSure = and(rows.certain, expressions.areFixed(attributesIn(call)));
  const filter = and(
    isMember,
    when(isSure, written.agg_filter ? holds(expressions.sql(written.agg_filter)) : TRUE, FALSE),
  );
  const plain = expressions.sql({ FuncCall: { ...written, agg_filter: undefined } });
  const value = tally('value', filtered(plain, filter));
  return exactlyIf(
    isSure === TRUE ? TRUE : tally('is_known', sql`${boolAnd(or(not(isMember), isSure))} IS NOT FALSE`),
    value,
  );
}
