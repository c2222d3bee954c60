import type { Explanation, RankedConflict } from '../../diagnose/why/types.js';
import { counted, number } from '../../diagnose/wording.js';
import { inTurn, label, labelIn } from '../words.js';
import { grid, html, remark, type Content, type Html } from './html.js';

const MOST_CANDIDATES = 6;
const MOST_GROUPS = 3;

export function candidatesOf(candidates: readonly string[]): Html {
  const rest = candidates.length - MOST_CANDIDATES;
  const shown = candidates
    .slice(0, MOST_CANDIDATES)
    .map((value, index) => html`${index > 0 && ' or '}<span class="value">${value}</span>`);
  return html`${shown}${rest > 0 && ` or ${number(rest)} more`}`;
}

/** The conflicts behind a query's doubt, the weightiest first. */
export function causesOf(causes: Explanation | Error | undefined): Content {
  if (!causes) return undefined;
  const heading = html`<h3>What to settle first</h3>`;
  if (causes instanceof Error) {
    return [
      heading,
      remark(
        `These conflicts cannot be ranked: ${causes.message.replace(/^why /, 'starchase ')}. The state of the data, below, counts all conflicts.`,
      ),
    ];
  }
  const { conflicts, total, groupBy, aggregates, notes } = causes;
  if (total === 0) return [heading, remark('No single conflict accounts for this doubt.'), notes.map(remark)];
  const [isGrouped, hasWidths] = [groupBy.length > 0, aggregates.length > 0];
  const headings = [
    ...[{ title: 'Record' }, { title: 'Disagrees on' }],
    ...(isGrouped ? [{ title: 'Affects' }] : []),
    ...(hasWidths ? [{ title: 'Share of the doubt', isNumber: true }] : []),
  ];
  const rows = conflicts.map((conflict) => [
    `${conflict.table} ${conflict.key.map(label).join(', ')}`,
    html`${conflict.columns.join(' / ')}:
    ${candidatesOf(conflict.candidates.map((values) => values.map(label).join(' / ')))}`,
    ...(isGrouped ? [groupsOf(conflict)] : []),
    ...(hasWidths ? [shareOf(conflict)] : []),
  ]);
  return [
    heading,
    grid('Conflicts', headings, rows),
    conflicts.length < total &&
      remark(`These are the first ${conflicts.length} of ${counted(total, 'conflict')}.`),
    aggregates.length > 1 && remark('Each share is of the figure that the conflict affects most.'),
    notes.map(remark),
  ];
}

function groupsOf({ groups, groupCount }: RankedConflict): string {
  const names = groups
    .slice(0, MOST_GROUPS)
    .map((values) => values.map((value) => labelIn(undefined, value)).join(' / '));
  return inTurn(groupCount > MOST_GROUPS ? [...names, `${number(groupCount - MOST_GROUPS)} more`] : names);
}

const shareOf = ({ share }: RankedConflict): Html =>
  html`${share}%
    <span class="share"><span style="width: ${String(Math.min(100, Number(share) || 0))}%"></span></span>`;
