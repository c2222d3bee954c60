import { required } from '../../errors.js';
import type { ShownBounds } from '../../options.js';
import {
  asAttribute,
  attributesOf,
  bareAttributes,
  includes,
  readsRange,
  type Attribute,
} from '../ir/attributes.js';
import type { OperatorTree, Ordering, Output } from '../ir/operators.js';
import { valuesOf } from '../ir/tree.js';
import { raiseNote } from '../notices.js';
import { fingerprint } from '../parse/tree.js';
import { isBoundedInParts } from '../plan/notes.js';
import { cast, ordered, sql, type Sql } from '../sql/expressions.js';
import { toSql } from '../sql/from-parse-tree.js';
import { and, FALSE, holds, not, or, TRUE, when } from '../sql/logic.js';
import { select, type Select } from '../sql/queries.js';
import type { Emission } from './emission.js';
import { Expressions } from './general/expressions.js';
import { mergeAlternatives } from './general/merge.js';
import { emitOperator } from './general/operator.js';
import { asRange, type CteRows, type RowCell } from './general/rows.js';
import { cutOf, limitClauses } from './general/windows/limit.js';
import type { Order } from './general/windows/positions.js';
import { Sweep } from './general/windows/sweep.js';
import { endsMeet, isAlwaysNull, type Range } from './range.js';

export type ShownColumn =
  | { readonly kind: 'value'; readonly sql: Sql }
  | { readonly kind: 'range'; readonly glb: Sql; readonly lub: Sql; readonly tight: Sql };

/** An answer's last SELECT, whose columns are still to be named. */
export interface Selection {
  readonly cells: readonly ShownColumn[];
  readonly certain: Sql;
  /** Whether a block's group is in every repair, before any HAVING. */
  readonly present: Sql | undefined;
  readonly clauses: Omit<Select, 'columns'>;
  /** Conditions that are always true, and raise the notes that depend on the data. */
  readonly notes: readonly Sql[];
}

export function emitAnswer(query: OperatorTree, bounds: ShownBounds, emission: Emission): Selection {
  const { columns, ordering } = query;
  const values = outputRows(query, emission);
  const { order, rows: all } = values;
  const isCutInDoubt =
    !!(ordering.limit ?? ordering.offset) &&
    (!all.areAllCertain || order.keys.some(({ attribute }) => all.cell(attribute).range));
  const rows = isCutInDoubt ? withCut(ordering, values) : all;

  const shown = ({ attribute, countsAsZero }: Shown): ShownColumn =>
    show(rows.cell(attribute), rows, countsAsZero);
  const orderBy = order.keys.flatMap((key) => {
    const cell = shown(key);
    const keys =
      cell.kind === 'value' ? [cell.sql] : bounds === 'both' ? [cell.glb, cell.lub] : [cell[bounds]];
    return keys.map((value) => ordered(value, key.descending, key.nullsFirst));
  });
  // The rows that are shown must be those that were judged.
  if (isCutInDoubt && order.breaksTies)
    orderBy.push(...order.ties.map((tie) => rows.range(tie).lo), sql`input.own_id`);

  const cells = values.columns.map(shown).map((cell, index) => {
    const { modified } = emission.types.of(required(columns[index]).value);
    // A modifier, as in numeric(10, 2), is part of a column's type, and CASE and aggregates forget it.
    const typed = (value: Sql): Sql => (modified ? cast(value, modified) : value);
    return cell.kind === 'value'
      ? { ...cell, sql: typed(cell.sql) }
      : { ...cell, glb: typed(cell.glb), lub: typed(cell.lub) };
  });
  const ranges = values.columns.flatMap(({ attribute }) => rows.cell(attribute).range ?? []);
  return {
    cells,
    present: rows.present,
    certain: isCutInDoubt ? and(rows.certain, sql`input.must_be_cut_in`) : rows.certain,
    clauses: {
      from: rows.from,
      where: emission.answers === 'possible' ? [] : [rows.certain],
      orderBy,
      ...limitClauses(ordering),
    },
    notes: notesOnData(rows, ranges, { isCutInDoubt, isInParts: isBoundedInParts(query.input) }),
  };
}

interface Shown {
  readonly attribute: Attribute;
  readonly countsAsZero?: boolean;
}

interface OutputRows {
  readonly rows: CteRows;
  readonly columns: readonly Shown[];
  readonly order: Order;
}

/** The last LIMIT cuts the answer, and not each repair's result. These flags tell where that makes a difference. */
function withCut(ordering: Ordering, { rows, order }: OutputRows): CteRows {
  const { limit, offset } = ordering;
  const sweep = new Sweep({ rows: rows.numbered(), order });
  const { may, must, mayShift } = cutOf(ordering, sweep);
  const countRows = (): Sql => sweep.count('is_first', sql`input.is_first`, 'whole');
  const dropsRows = limit && !offset ? holds(sql`${countRows()} > CAST(${toSql(limit)} AS bigint)`) : TRUE;
  // A NULL that is shown as 0 is sorted as 0, which is not its place in any repair.
  const sortedAsZero = order.keys
    .filter(({ countsAsZero }) => rows.emission.answers === 'possible' && countsAsZero)
    .map(({ attribute }) => not(rows.range(attribute).notNull));
  const mayShiftCut = and(dropsRows, or(and(mayShift, not(rows.certain)), ...sortedAsZero));
  return sweep
    .finish()
    .addWorking({ may_be_cut_in: may, must_be_cut_in: must, may_shift_cut: mayShiftCut })
    .toCte(
      'ranked',
      'The same, with whether each may be among the rows that the LIMIT keeps, and whether it must.',
    );
}

/** The root's rows with the outputs and the sort keys, and with one row for alternatives that show the same. */
function outputRows({ input, columns, ordering }: OperatorTree, emission: Emission): OutputRows {
  const source = emitOperator(input, emission);
  const expressions = new Expressions(source, emission.answers === 'possible');
  const cells = new Map<string, RowCell>();
  const define = ({ name, value }: Output): Attribute => {
    const key = fingerprint(value);
    const attribute = asAttribute(value) ?? emission.attributes.add(name, readsRange(value));
    if (!cells.has(key)) cells.set(key, expressions.cell({ attribute, value }));
    return required(cells.get(key)).attribute;
  };
  const shown = columns.map((column) => ({ attribute: define(column), countsAsZero: column.countsAsZero }));
  const keys = ordering.order.map((key) => {
    const attribute = define({ name: 'sort_key', value: key.value });
    const isShownAsZero = shown.some((each) => each.attribute.id === attribute.id && each.countsAsZero);
    return { ...key, attribute, countsAsZero: key.countsAsZero ?? isShownAsZero };
  });
  const exact = attributesOf(shown).filter(({ isRange }) => !isRange);

  const all = [...cells.values()];
  const isComputed = [...valuesOf(columns), ...valuesOf(ordering.order)].some((value) => !asAttribute(value));
  const computed = isComputed
    ? expressions.rows.with({ cells: all }).toCte('outputs', "The query's own columns.")
    : source.keep(attributesOf(all));
  const rows = mergeAlternatives(computed, exact);
  const sorted = bareAttributes(valuesOf(ordering.order));
  const ties = exact.filter(
    (attribute) => !rows.cell(attribute).type.isUnordered && !includes(sorted, attribute),
  );
  return { rows, columns: shown, order: { partition: [], keys, ties, breaksTies: !ordering.withTies } };
}

function show(cell: RowCell, { certain, present, emission }: CteRows, countsAsZero = false): ShownColumn {
  const [isPossible, isChosen] = [emission.answers === 'possible', emission.answers === 'chosen'];
  if ((isChosen || !cell.attribute.isRange) && !cell.range) return { kind: 'value', sql: cell.sql };
  const range = (isPossible && countsAsZero && cell.zeroed) || asRange(cell);
  const { lo, hi, notNull, reached, gap, unknown } = range;
  const areReached = or(range.tight, endsMeet(range, cell.type));
  if (!isPossible) {
    const tight = when(notNull, areReached, and(gap, not(unknown)));
    return { kind: 'range', glb: when(notNull, lo), lub: when(notNull, hi), tight };
  }
  // Above a block, a row that is not certain may be in no repair, or only in those that miss an end.
  const tight = or(isAlwaysNull(range), and(present ? TRUE : certain, reached, areReached));
  return { kind: 'range', glb: lo, lub: hi, tight };
}

function notesOnData(
  rows: CteRows,
  ranges: readonly Range[],
  { isCutInDoubt, isInParts }: { isCutInDoubt: boolean; isInParts: boolean },
): Sql[] {
  const { answers, metOpaque } = rows.emission;
  const isPossible = answers === 'possible';
  const isListed = isCutInDoubt ? sql`input.may_be_cut_in` : TRUE;
  const unproved = rows.present
    ? ''
    : ' A row that is in every repair may be missing too, if that could not be shown.';
  const notes: [condition: Sql, text: string][] = [
    [
      isPossible ? FALSE : and(isListed, not(rows.certain)),
      `rows left out as doubtful: %s. Set answers to possible to see them.${unproved}`,
    ],
    [
      isPossible && isInParts ? and(isListed, not(rows.certain)) : FALSE,
      'the parts of this query are bounded one by one, so a row that is not certain may be in no repair, or in all. Such rows: %s.',
    ],
    [
      isCutInDoubt ? or(and(isListed, not(sql`input.must_be_cut_in`)), sql`input.may_shift_cut`) : FALSE,
      'the LIMIT or OFFSET may keep other rows in some repair. Rows that may fall on either side of it: %s.',
    ],
    [
      metOpaque
        ? and(isListed, isPossible ? TRUE : rows.certain, or(...ranges.map(({ unknown }) => unknown)))
        : FALSE,
      'a function has no rule for ranges, so it gives NULL, NULL where what it reads is in doubt. Rows with such a value: %s.',
    ],
  ];
  return notes
    .filter(([condition]) => condition !== FALSE)
    .map(([condition, text]) =>
      select({
        columns: [when(sql`count(*) > 0`, raiseNote(text, sql`count(*)`), TRUE)],
        from: rows.from,
        where: [condition],
      }),
    );
}
