import { readsRange } from '../../../ir/attributes.js';
import { coalesce } from '../../../ir/expressions.js';
import { keepsOneRow } from '../../../ir/keys.js';
import type { Ordering, Sort } from '../../../ir/operators.js';
import { integer, onlyWhen, operator, typeCast } from '../../../parse/build.js';
import { ordered, quoted, sql, type Sql } from '../../../sql/expressions.js';
import { toSql } from '../../../sql/from-parse-tree.js';
import { and, not, TRUE, when } from '../../../sql/logic.js';
import type { Select } from '../../../sql/queries.js';
import { asAlternatives, identityOf, splitAmong } from '../alternatives.js';
import { Expressions } from '../expressions.js';
import type { Truth } from '../intervals/conditions.js';
import type { CteRows, SelectRows } from '../rows.js';
import { withOrder } from './positions.js';
import { rank, size } from './ranks.js';
import { CLOSES, Sweep } from './sweep.js';

export function limitClauses({ limit, offset, withTies }: Ordering): Omit<Select, 'columns'> {
  return { limit: limit && toSql(limit), withTies, offset: offset && toSql(offset) };
}

export interface Cut extends Truth {
  /** Whether the row may come before the end of the cut, so that its presence decides which others are in. */
  readonly mayShift: Sql;
}

/** Whether a row may make the cut, and whether it must if it is there. All is read on the rows that `sweep` gives. */
export function cutOf({ limit, offset, withTies }: Ordering, sweep: Sweep): Cut {
  const { lo, hi } = rank(sweep);
  const skipped = offset && sql`coalesce(CAST(${toSql(offset)} AS bigint), 0)`;
  const isPast = (place: Sql): Sql => (skipped ? sql`${place} > ${skipped}` : TRUE);
  const counted = (place: Sql): Sql => (skipped ? sql`${place} - ${skipped}` : place);
  // A NULL is no limit.
  const isWithin = (place: Sql): Sql =>
    limit ? sql`coalesce(${counted(place)} <= CAST(${toSql(limit)} AS bigint), true)` : TRUE;
  // Peers have one rank, but OFFSET skips them one by one.
  const last = withTies && offset ? size(sweep, 'through').hi : hi;
  return {
    may: and(isPast(last), isWithin(lo)),
    must: and(isPast(lo), isWithin(hi)),
    mayShift: limit ? isWithin(lo) : not(isPast(lo)),
  };
}

/** A LIMIT or DISTINCT ON below other operators is a filter on each row's number. */
export function emitLimit(sort: Sort, input: CteRows): CteRows {
  const { partition, order, ties, withTies, outputs, limit, offset } = sort;
  if (withTies && limit && offset) {
    // OFFSET 1 FETCH FIRST 2 ROWS WITH TIES  →  the first 3 with ties, and of those all but the first.
    const [count, skipped] = [typeCast(limit, 'bigint'), coalesce(typeCast(offset, 'bigint'), integer(0))];
    const end = onlyWhen(operator('>', count, integer(0)), operator('+', count, skipped));
    const first = { ...sort, offset: undefined, limit: coalesce(end, count), outputs: sort.input.outputs };
    const rest = { ...sort, limit: undefined, withTies: false };
    return emitLimit(rest, emitLimit(first, input));
  }
  if (input.areAllCertain && !readsRange(order) && partition.length === 0) {
    const expressions = new Expressions(input);
    const breakers = withTies ? [] : ties.filter((tie) => !input.emission.types.of(tie).isUnordered);
    const orderBy = [
      ...order.map((key) => ordered(expressions.sql(key.value), key.descending, key.nullsFirst)),
      ...breakers.map((tie) => expressions.sql(tie)),
    ];
    const rows = input.with({ clauses: { orderBy, ...limitClauses(sort) } });
    return rows.keep(outputs).toCte('limited', 'The rows that the inner LIMIT keeps.');
  }

  const keyed = withOrder(input, sort, !withTies);
  const rows = keyed.rows.toCte('keyed', 'The rows with what they are ordered by.').numbered();
  const sweep = new Sweep({ rows, order: keyed.order });
  const { may, must } = cutOf(sort, sweep);
  const kept = (): SelectRows => sweep.finish().filter(may).with({ present: undefined });
  if (!keepsOneRow(sort)) {
    const comment = 'The rows that may make the cut. One stays certain only if it must.';
    return kept().certainOnlyIf(must).keep(outputs).toCte('limited', comment);
  }

  // A partition's first rows are alternatives, and if it has a row in every repair, one of them is first.
  const sureRows = sweep.count('is_first', CLOSES, 'whole');
  const part = sweep.partition();
  return kept()
    .addWorking({ part, first_share: splitAmong([part], when(not(sql`${sureRows} > 0`), 0.5, 1)) })
    .toCte('first_rows', 'The rows that may be first in their partition.')
    .with(asAlternatives(identityOf(quoted('p'), sql`input.part`), sql`input.first_share`))
    .keep(outputs)
    .toCte('limited', 'The same, as alternatives of one another.');
}
