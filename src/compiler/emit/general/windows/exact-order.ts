import type { Attribute } from '../../../ir/attributes.js';
import { hasOwnRow } from '../../../ir/frames.js';
import type { Frame, FrameEnd } from '../../../ir/operators.js';
import { cast, integer, operator } from '../../../parse/build.js';
import { print } from '../../../parse/print.js';
import type { Emission } from '../../emission.js';
import { and, not, when } from '../../../sql/logic.js';
import { foldOf, withOneMore, type Members } from '../members/members.js';
import { cellOf, rangeOf, read, store, withWorking, type Relation, type Rows } from '../relation.js';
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
  relation: Relation,
  value: Attribute,
  sort: (relation: Relation) => Sorted,
  emission: Emission,
): { members: Members; finish: () => Rows } {
  const { mode, start, end } = frame;
  const { rows, over } = sort(relation);
  const { certain } = rows;
  const cell = cellOf(rows, value);
  const member = rangeOf(cell);
  const counts = mode !== 'RANGE' && ('offset' in start || 'offset' in end);
  const count = (flag: string, within: Frame['mode'], from: FrameEnd, to: FrameEnd): string =>
    `count(*) FILTER (WHERE ${flag})${over({ mode: within, start: from, end: to, exclude: undefined })}`;

  const [sure, possible] = [new Map<string, string>(), new Map<string, string>()];
  const named = (names: Map<string, string>, stem: string, sql: string): string =>
    `input.${names.get(sql) ?? names.set(sql, `${stem}_${names.size + 1}`).get(sql)}`;

  // A frame that lies apart from its row keeps its certain rows only if all that is between them is certain too.
  const near = end.kind === 'PRECEDING' ? end : start.kind === 'FOLLOWING' ? start : undefined;
  let isReached = 'true';
  if (counts && near && 'offset' in near) {
    const between = operator('-', cast(near.offset, 'bigint'), integer(1));
    const far: FrameEnd = {
      ...near,
      offset: { MinMaxExpr: { op: 'IS_GREATEST', args: [between, integer(0)] } },
    };
    const next: FrameEnd = { ...near, offset: integer(1) };
    const anchors =
      near === end ? count('input.is_anchor', mode, far, next) : count('input.is_anchor', mode, next, far);
    isReached = `${anchors} >= ${print(between)}`;
  }
  const amongAnchors = (at: FrameEnd): FrameEnd =>
    at === near ? CURRENT : 'offset' in at ? { ...at, offset: cast(at.offset, 'bigint') } : at;
  const widest: Frame = counts
    ? { mode: 'RANGE', start: amongAnchors(start), end: amongAnchors(end), exclude: undefined }
    : frame;
  const order = counts
    ? named(sure, 'anchors', count('input.is_anchor', mode, UNBOUNDED, ONE_BACK))
    : undefined;

  const members: Members = {
    type: cell.type,
    mayBeEmpty: String(!hasOwnRow(frame)),
    may(fold, of, where) {
      // Postgres would compute the least value of a shrinking frame anew for each row.
      const isCostly = (fold === 'min' || fold === 'max') && end.kind === 'UNBOUNDED' && !widest.exclude;
      const clause = ` FILTER (WHERE ${where?.(member) ?? 'true'})${over(isCostly ? { ...widest, start: UNBOUNDED } : widest, order)}`;
      return named(
        counts ? possible : sure,
        `may_${fold}`,
        foldOf(fold, cell.type, of(member), clause, true),
      );
    },
    must(fold, of, where) {
      const condition = where?.(member) ?? 'true';
      const folded = foldOf(
        fold,
        cell.type,
        of(member),
        ` FILTER (WHERE ${and(certain, condition)})${over(frame)}`,
        true,
      );
      const others = named(sure, `must_${fold}`, when(isReached, folded, fold === 'count' ? '0' : undefined));
      return hasOwnRow(frame)
        ? withOneMore(fold, others, when(and(not(certain), condition), of(member)))
        : others;
    },
  };

  function finish(): Rows {
    const add = (base: Rows, comment: string, names: Iterable<[string, string]>): Relation =>
      store(
        'frames',
        comment,
        withWorking(base, Object.fromEntries([...names].map(([sql, name]) => [name, sql]))),
        emission,
      );
    const isAnchor = and(
      certain,
      `${count(certain, 'ROWS', UNBOUNDED, ONE_BACK)} = ${count(certain, mode, UNBOUNDED, ONE_BACK)}`,
    );
    const marked = counts
      ? sort(add(rows, 'The same, marking the anchors.', [[isAnchor, 'is_anchor']])).rows
      : rows;
    const framed = read(add(marked, 'The same, with totals of its frame among the possible rows.', sure));
    return counts
      ? read(add(framed, 'The same, with totals of its frame among the anchors.', possible))
      : framed;
  }
  return { members, finish };
}
