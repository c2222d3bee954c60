import { integerIn } from '../parse/tree.js';
import type { Frame, FrameEnd, Operator, Window } from './operators.js';

/** The shapes of windows that have rules of their own. */

/** Whether every row's frame is its whole partition. */
export function isWholePartition({ order, frame: { mode, start, end, exclude } }: Window): boolean {
  const allArePeers = order.length === 0 && mode !== 'ROWS';
  return (
    !exclude &&
    [start, end].every(({ kind }) => kind === 'UNBOUNDED' || (kind === 'CURRENT ROW' && allArePeers))
  );
}

/** A frame from one end of the partition to the row, or to just before it. */
export function runningFrame(
  frame: Frame,
): { extent: 'before' | 'through'; isReversed: boolean } | undefined {
  const { mode, start, end, exclude } = frame;
  const isReversed = start.kind !== 'UNBOUNDED';
  const [far, near] = isReversed ? [end, start] : [start, end];
  if (far.kind !== 'UNBOUNDED' || exclude) return undefined;
  if (near.kind === 'CURRENT ROW') return { extent: 'through', isReversed };
  const isAdjacent = mode !== 'RANGE' && placesOf(near) === (isReversed ? 1 : -1);
  return isAdjacent ? { extent: 'before', isReversed } : undefined;
}

/** Whether each row is surely in its own frame. */
export const hasOwnRow = ({ start, end, exclude }: Frame): boolean =>
  (start.kind !== 'FOLLOWING' || placesOf(start) === 0) &&
  (end.kind !== 'PRECEDING' || placesOf(end) === 0) &&
  (exclude ?? 'TIES') === 'TIES';

/** How many places after the row an end lies, if that is a constant. */
export function placesOf(end: FrameEnd): number | undefined {
  if (!('offset' in end)) return end.kind === 'CURRENT ROW' ? 0 : undefined;
  const count = integerIn(end.offset);
  return count === undefined || count < 0 ? undefined : end.kind === 'PRECEDING' ? -count : count;
}

/** The same rows, before windows and lookups add columns to them. */
export function underWindows(rows: Operator): Operator {
  if (rows.kind === 'window') return underWindows(rows.input);
  return rows.kind === 'join' && rows.type === 'lookup' ? underWindows(rows.left) : rows;
}
