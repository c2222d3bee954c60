import type { Attribute } from '../../../ir/attributes.js';
import { hasOwnRow } from '../../../ir/frames.js';
import type { Frame, FrameEnd } from '../../../ir/operators.js';
import { integer, operator, typeCast } from '../../../parse/build.js';
import { filtered, sql, type Sql } from '../../../sql/expressions.js';
import { toSql } from '../../../sql/from-parse-tree.js';
import { and, bool, not, TRUE, when } from '../../../sql/logic.js';
import { NamedColumns, type Working } from '../columns.js';
import { foldOf, withOneMore, type Members } from '../members/members.js';
import type { Clause } from '../merge.js';
import { asRange, type CteRows, type SelectRows } from '../rows.js';
import { UNBOUNDED, type Sorted } from './as-written.js';

const CURRENT: FrameEnd = { kind: 'CURRENT ROW' };
const IS_ANCHOR = sql`input.is_anchor`;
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
): { members: Members; finish: () => SelectRows } {
  const { mode, start, end } = frame;
  const { rows, within } = sort(relation);
  const { certain } = rows;
  const cell = rows.cell(value);
  const member = asRange(cell);
  const counts = mode !== 'RANGE' && ('offset' in start || 'offset' in end);
  const among =
    (condition: Sql, window: Clause): Clause =>
    (aggregate) =>
      window(filtered(aggregate, condition));
  const count = (flag: Sql, unit: Frame['mode'], from: FrameEnd, to: FrameEnd): Sql =>
    among(flag, within({ mode: unit, start: from, end: to, exclude: undefined }))(sql`count(*)`);

  // If the frame counts, those of the possible members need the anchors' numbers, and so a CTE of their own.
  const [sure, possible] = [new NamedColumns(), new NamedColumns()];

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
    const anchors = near === end ? count(IS_ANCHOR, mode, far, next) : count(IS_ANCHOR, mode, next, far);
    isReached = sql`${anchors} >= ${toSql(between)}`;
  }
  const amongAnchors = (at: FrameEnd): FrameEnd =>
    at === near ? CURRENT : 'offset' in at ? { ...at, offset: typeCast(at.offset, 'bigint') } : at;
  const widest: Frame = counts
    ? { mode: 'RANGE', start: amongAnchors(start), end: amongAnchors(end), exclude: undefined }
    : frame;
  const orderBy = counts ? [sure.add([count(IS_ANCHOR, mode, UNBOUNDED, ONE_BACK)], 'anchors')] : undefined;

  const members: Members = {
    type: cell.type,
    mayBeEmpty: bool(!hasOwnRow(frame)),
    may(fold, of, where) {
      // Postgres would compute the least value of a shrinking frame anew for each row.
      const isCostly = (fold === 'min' || fold === 'max') && end.kind === 'UNBOUNDED' && !widest.exclude;
      const window = within(isCostly ? { ...widest, start: UNBOUNDED } : widest, orderBy);
      const clause = among(where?.(member) ?? TRUE, window);
      return (counts ? possible : sure).add(
        [foldOf(fold, cell.type, of(member), clause, true)],
        `may_${fold}`,
      );
    },
    must(fold, of, where) {
      const condition = where?.(member) ?? TRUE;
      const folded = foldOf(fold, cell.type, of(member), among(and(certain, condition), within(frame)), true);
      const others = sure.add([when(isReached, folded, fold === 'count' ? 0 : undefined)], `must_${fold}`);
      return hasOwnRow(frame)
        ? withOneMore(fold, others, when(and(not(certain), condition), of(member)))
        : others;
    },
  };

  function finish(): SelectRows {
    const add = (base: SelectRows, comment: string, working: Working): CteRows =>
      base.addWorking(working).toCte('frames', comment);
    const earlier = (unit: Frame['mode']): Sql => count(certain, unit, UNBOUNDED, ONE_BACK);
    const isAnchor = and(certain, sql`${earlier('ROWS')} = ${earlier(mode)}`);
    const marked = counts
      ? sort(add(rows, 'The same, marking the anchors.', { is_anchor: isAnchor })).rows
      : rows;
    const framed = add(marked, 'The same, with totals of its frame among the possible rows.', sure.working);
    return counts
      ? add(framed, 'The same, with totals of its frame among the anchors.', possible.working)
      : framed;
  }
  return { members, finish };
}
