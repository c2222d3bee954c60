import { INPUT, type Attribute } from '../../../ir/attributes.js';
import { hasOwnRow } from '../../../ir/frames.js';
import type { Frame, FrameEnd } from '../../../ir/operators.js';
import { integer, operator, typeCast } from '../../../parse/build.js';
import { col, filtered, sql, type Sql } from '../../../sql/expressions.js';
import { toSql } from '../../../sql/from-parse-tree.js';
import { and, bool, not, TRUE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { foldOf, withOneMore, type Members } from '../members/members.js';
import type { Clause } from '../merge.js';
import { asRange, cellFor, fromCte, toCte, withWorking, type CteRows, type SelectRows } from '../relation.js';
import { UNBOUNDED, type Sorted } from './as-written.js';

const CURRENT: FrameEnd = { kind: 'CURRENT ROW' };
const ONE_BACK: FrameEnd = { kind: 'PRECEDING', offset: integer(1) };

/**
 * Any frame over an exact order, which Postgres can apply to the possible rows itself. Where it counts rows or
 * groups, two rows are at most as far apart as among the possible ones, and at least as far as among the *anchors*:
 * the certain rows, or the first certain row of each group. `finish` gives the rows on which the folds can be read.
 */
export function inExactOrder(
  frame: Frame,
  relation: CteRows,
  value: Attribute,
  sort: (relation: CteRows) => Sorted,
  emission: Emission,
): { members: Members; finish: () => SelectRows } {
  const { mode, start, end } = frame;
  const { rows, within } = sort(relation);
  const { certain } = rows;
  const cell = cellFor(rows, value);
  const member = asRange(cell);
  const counts = mode !== 'RANGE' && ('offset' in start || 'offset' in end);
  const among =
    (condition: Sql, window: Clause): Clause =>
    (aggregate) =>
      window(filtered(aggregate, condition));
  const count = (flag: Sql, unit: Frame['mode'], from: FrameEnd, to: FrameEnd): Sql =>
    among(flag, within({ mode: unit, start: from, end: to, exclude: undefined }))(sql`count(*)`);

  const [sure, possible] = [new Map<Sql, string>(), new Map<Sql, string>()];
  const named = (names: Map<Sql, string>, stem: string, total: Sql): Sql => {
    const name = names.get(total) ?? `${stem}_${names.size + 1}`;
    names.set(total, name);
    return col(INPUT, name);
  };

  // A frame that lies apart from its row keeps its certain rows only if all that is between them is certain too.
  const near = end.kind === 'PRECEDING' ? end : start.kind === 'FOLLOWING' ? start : undefined;
  let isReached = TRUE;
  if (counts && near && 'offset' in near) {
    const between = operator('-', typeCast(near.offset, 'bigint'), integer(1));
    const far: FrameEnd = {
      ...near,
      offset: { MinMaxExpr: { op: 'IS_GREATEST', args: [between, integer(0)] } },
    };
    const next: FrameEnd = { ...near, offset: integer(1) };
    const anchors =
      near === end
        ? count(sql`input.is_anchor`, mode, far, next)
        : count(sql`input.is_anchor`, mode, next, far);
    isReached = sql`${anchors} >= ${toSql(between)}`;
  }
  const amongAnchors = (at: FrameEnd): FrameEnd =>
    at === near ? CURRENT : 'offset' in at ? { ...at, offset: typeCast(at.offset, 'bigint') } : at;
  const widest: Frame = counts
    ? { mode: 'RANGE', start: amongAnchors(start), end: amongAnchors(end), exclude: undefined }
    : frame;
  const orderBy = counts
    ? [named(sure, 'anchors', count(sql`input.is_anchor`, mode, UNBOUNDED, ONE_BACK))]
    : undefined;

  const members: Members = {
    type: cell.type,
    mayBeEmpty: bool(!hasOwnRow(frame)),
    may(fold, of, where) {
      // Postgres would compute the least value of a shrinking frame anew for each row.
      const isCostly = (fold === 'min' || fold === 'max') && end.kind === 'UNBOUNDED' && !widest.exclude;
      const window = within(isCostly ? { ...widest, start: UNBOUNDED } : widest, orderBy);
      const clause = among(where?.(member) ?? TRUE, window);
      return named(
        counts ? possible : sure,
        `may_${fold}`,
        foldOf(fold, cell.type, of(member), clause, true),
      );
    },
    must(fold, of, where) {
      const condition = where?.(member) ?? TRUE;
      const folded = foldOf(fold, cell.type, of(member), among(and(certain, condition), within(frame)), true);
      const others = named(sure, `must_${fold}`, when(isReached, folded, fold === 'count' ? 0 : undefined));
      return hasOwnRow(frame)
        ? withOneMore(fold, others, when(and(not(certain), condition), of(member)))
        : others;
    },
  };

  function finish(): SelectRows {
    const add = (base: SelectRows, comment: string, names: Iterable<[Sql, string]>): CteRows =>
      toCte(
        'frames',
        comment,
        withWorking(base, Object.fromEntries([...names].map(([total, name]) => [name, total]))),
        emission,
      );
    const isAnchor = and(
      certain,
      sql`${count(certain, 'ROWS', UNBOUNDED, ONE_BACK)} = ${count(certain, mode, UNBOUNDED, ONE_BACK)}`,
    );
    const marked = counts
      ? sort(add(rows, 'The same, marking the anchors.', [[isAnchor, 'is_anchor']])).rows
      : rows;
    const framed = fromCte(add(marked, 'The same, with totals of its frame among the possible rows.', sure));
    return counts
      ? fromCte(add(framed, 'The same, with totals of its frame among the anchors.', possible))
      : framed;
  }
  return { members, finish };
}
