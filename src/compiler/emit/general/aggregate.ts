import { required } from '../../faults.js';
import { attributesIn, attributesOf, distinctAttributes, type Attribute } from '../../ir/attributes.js';
import type { Aggregate, Aggregation } from '../../ir/operators.js';
import { INTEGER, type ValueType } from '../../ir/types.js';
import { Names } from '../../names.js';
import { sortItemOf } from '../../parse/scalar.js';
import type { Emission } from '../emission.js';
import { exactlyIf, hasValue, isFixed, type Range } from '../range.js';
import { LateralSteps } from './intervals/steps.js';
import { and, holds, isConstant, not, or, when } from '../../sql/logic.js';
import { foldOf, mayHaveValue, type Fold, type GroupMembers, type OfMember } from './members/members.js';
import { FOLDED, foldedRule, type Bounded } from './members/rules.js';
import { average, percentile, spread, SPREADS } from './members/statistics.js';
import { partialSums } from './windows/partial-sums.js';
import { Expressions } from './expressions.js';
import { all, hullOfRows, mergeAlternatives, some } from './merge.js';
import {
  cellOf,
  only,
  rangeOf,
  read,
  sqlOf,
  store,
  withCells,
  type Cell,
  type Relation,
  type Rows,
} from './relation.js';

/** An aggregate, and the attribute of the members that holds its argument. */
export type Summary = Aggregation & { readonly value: Attribute };

/** GROUP BY over any rows: choose among each row's alternatives, then add up the rows of a group. */
export function emitAggregate(operator: Aggregate, input: Relation, emission: Emission): Relation {
  const { keys, sets, set, nullIsNoGroup, aggregations } = operator;
  const { types, attributes } = emission;
  const expressions = new Expressions(read(input), emission);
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
    .map((attribute) => cellOf(rows, attribute));
  let members: Rows = { ...rows, cells: [...keyCells, ...values, ...operands], present: undefined };

  const numbers = (test: (keys: readonly number[]) => boolean): string =>
    (sets ?? []).flatMap((each, number) => (test(each) ? [number] : [])).join(', ');
  if (sets && set) {
    const isUsed = (index: number): string => `sets.number IN (${numbers((each) => each.includes(index))})`;
    const sqls = keyCells.map((cell) => rangeOf(cell).lo);
    members = {
      ...members,
      from: [...required(members.from), `CROSS JOIN unnest(ARRAY[${numbers(() => true)}]) AS sets (number)`],
      where: nullIsNoGroup ? sqls.map((sql, index) => when(isUsed(index), hasValue(sql), 'true')) : [],
      cells: [
        { attribute: set, type: INTEGER, sql: 'sets.number' },
        ...keyCells.map(({ attribute, type }, index) => ({
          attribute,
          type,
          sql: when(isUsed(index), required(sqls[index])),
        })),
        ...members.cells.slice(keys.length),
      ],
    };
  }
  const grouping = [...(set ? [set] : []), ...attributesOf(keys)];
  let relation = store(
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
    set && totals ? { set, totals } : undefined,
  );
}

/** Each value once for each group, and certain if some row certainly brings it. */
function distinctMembers(relation: Relation, columns: readonly Attribute[], emission: Emission): Relation {
  const rows = read(mergeAlternatives(relation, columns, emission));
  const groupBy = [...new Set(columns.map((attribute) => sqlOf(rows, attribute)))];
  const distinct = { ...rows, groupBy, certain: some(rows.certain), alternatives: undefined };
  return store('distinct_members', 'Each value once for each group.', distinct, emission);
}

function isOpaque({ kind, attribute, call }: Aggregation, { types }: Emission): boolean {
  if (kind === 'other') return true;
  // An array of fractions gives an array of percentiles.
  return (
    kind.startsWith('percentile') &&
    (!!types.ofAttribute(attribute).isArray || attributesIn(fractionOf(call)).length > 0)
  );
}

const fractionOf = (call: Aggregation['call']): Aggregation['call'] =>
  call && 'FuncCall' in call ? call.FuncCall.args?.[0] : undefined;

/** One row for each group of some members, of which no two are alternatives. `empty` names the sets without keys. */
export function summarize(
  relation: Relation,
  grouping: readonly Attribute[],
  summaries: readonly Summary[],
  emission: Emission,
  empty?: { readonly set: Attribute; readonly totals: string },
): Relation {
  const rows = read(relation);
  // Each total gets one more row, which is no member, so that it is there without any.
  const isMember = empty ? 'totals.number IS NULL' : 'true';
  const seeds = empty ? [`FULL JOIN unnest(ARRAY[${empty.totals}]) AS totals (number) ON false`] : [];
  const keys = grouping.map((attribute): Cell => {
    const sql = sqlOf(rows, attribute);
    return {
      ...cellOf(rows, attribute),
      range: undefined,
      sql: attribute === empty?.set ? `coalesce(${sql}, totals.number)` : sql,
    };
  });
  const tallies = new Map<string, string>();
  const names = new Names();
  const tally = (stem: string, sql: string): string => {
    if (!tallies.has(sql)) tallies.set(sql, names.fresh(`${stem}_of_group`));
    return `input.${tallies.get(sql)}`;
  };
  const isTotal = grouping.length === 0 ? 'true' : empty ? 'bool_or(totals.number IS NOT NULL)' : 'false';
  const certain = and(isMember, rows.certain);

  const bounds = summaries.map((summary): Bounded | { sql: string } => {
    const type = emission.types.ofAttribute(summary.attribute);
    if (isOpaque(summary, emission)) return { range: opaque(summary, rows, isMember, tally, emission) };
    const cell = cellOf(rows, summary.value);
    const member = rangeOf(cell);
    if (summary.kind === 'members')
      return { sql: tally('members', `array_agg(${member.lo}) FILTER (WHERE ${hasValue(member.lo)})`) };
    const folding =
      (among: string) =>
      (fold: Fold, value: OfMember, where?: OfMember): string => {
        const condition = and(among, where?.(member) ?? 'true');
        const clause = condition === 'true' ? '' : ` FILTER (WHERE ${condition})`;
        return tally(fold, foldOf(fold, cell.type, value(member), clause));
      };
    const mayBeEmpty = isConstant(isTotal) ? isTotal : tally('is_total', isTotal);
    return bound(
      summary,
      { type: cell.type, member, certain, tally, mayBeEmpty, may: folding(isMember), must: folding(certain) },
      type,
      emission,
    );
  });

  const groups = store(
    'tallies',
    'One row for each group that some repair may have.',
    {
      from: [...required(rows.from), ...seeds],
      cells: keys,
      groupBy:
        grouping.length > 0
          ? [...new Set(keys.map((cell) => rangeOf(cell).lo))]
          : tallies.size > 0
            ? []
            : ['()'],
      certain: or(isTotal, some(certain)),
      working: Object.fromEntries([...tallies].map(([sql, name]) => [name, sql])),
    },
    emission,
  );
  const grouped = read(groups);
  const steps = new LateralSteps();
  const cells = bounds.map((bounded, index): Cell => {
    const { attribute } = required(summaries[index]);
    const type = emission.types.ofAttribute(attribute);
    if ('sql' in bounded) return { attribute, type, sql: bounded.sql };
    const { range, zeroed } = bounded;
    return { attribute, type, range: steps.settle(range), zeroed: zeroed && steps.settle(zeroed) };
  });
  const ranged = { ...withCells(grouped, ...cells), from: [...required(grouped.from), ...steps.joins] };
  return store(
    'ranges',
    'The range of each aggregate.',
    only(ranged, distinctAttributes([...grouping, ...attributesOf(summaries)])),
    emission,
  );
}

function bound(summary: Summary, members: GroupMembers, type: ValueType, emission: Emission): Bounded {
  const { kind, call } = summary;
  const { member, certain, tally } = members;
  if (kind === 'any') {
    const hull = hullOfRows(member, type, false);
    const named = Object.entries(hull).map(([field, sql]: [string, string | undefined]) => [
      field,
      !sql || isConstant(sql) ? sql : tally(field.toLowerCase(), sql),
    ]);
    return { range: Object.fromEntries(named) as Range };
  }
  if (SPREADS.includes(kind))
    return { range: spread(kind, members, type, tally(kind, `${kind}(${member.lo})`)) };

  let bounded: Bounded;
  if (kind === 'avg') bounded = { range: average(members, type) };
  else if (FOLDED.includes(kind)) bounded = foldedRule(kind, members, type);
  else {
    const [order] = (call && 'FuncCall' in call && call.FuncCall.agg_order) || [];
    const { descending = false } = sortItemOf(order);
    const fraction = new Expressions({ cells: [], certain: 'true' }, emission).sql(
      required(fractionOf(call)),
    );
    bounded = {
      range: percentile({ isContinuous: kind === 'percentile_cont', fraction, descending }, members, type),
    };
  }

  // These grow with each member, so their ends are reached if one alone moves, and reaches its own.
  const isMoving: OfMember = () =>
    and(mayHaveValue(member), not(and(certain, isFixed(member, members.type))));
  const isSoleMover = `${members.may('count', () => '1', isMoving)} <= 1`;
  const tight = and(
    isSoleMover,
    `${members.may('bool_and', () => and(certain, member.notNull, member.tight), isMoving)} IS NOT FALSE`,
  );
  const { range, zeroed } = bounded;
  return { range: { ...range, tight }, zeroed: zeroed && { ...zeroed, tight } };
}

/** The aggregate itself, if every row of the group is certain and has one value for all that it reads. */
function opaque(
  { call }: Summary,
  rows: Rows,
  isMember: string,
  tally: GroupMembers['tally'],
  emission: Emission,
): Range {
  emission.metOpaque = true;
  // It reads only rows that are certain.
  const expressions = new Expressions({ ...rows, isReal: true }, emission);
  const written = required(call && 'FuncCall' in call ? call.FuncCall : undefined);
  const isSure = and(rows.certain, expressions.areFixed(attributesIn(call)));
  const filter = and(
    isMember,
    when(isSure, written.agg_filter ? holds(expressions.sql(written.agg_filter)) : 'true', 'false'),
  );
  const plain = expressions.sql({ FuncCall: { ...written, agg_filter: undefined } });
  const value = tally('value', filter === 'true' ? plain : `${plain} FILTER (WHERE ${filter})`);
  return exactlyIf(
    isSure === 'true' ? 'true' : tally('is_known', `${all(or(not(isMember), isSure))} IS NOT FALSE`),
    value,
  );
}
