import type { Explanation, RankedConflict } from '../../diagnose/why/types.js';
import { counted, number } from '../../text/wording.js';
import { proseList, label, labelIn } from '../words.js';
import { grid, html, smallPrint, type Content, type Html } from './html.js';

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
    const reason = causes.message.replace(/^why /, 'starchase ');
    const text = `These conflicts cannot be ranked: ${reason}. The state of the data, below, counts all conflicts.`;
    return [heading, smallPrint(text)];
  }
  const { conflicts, total, groupBy, aggregates, notes } = causes;
  if (total === 0)
    return [heading, smallPrint('No single conflict accounts for this doubt.'), notes.map(smallPrint)];
  return [
    heading,
    grid('Conflicts', conflicts, [
      ['Record', ({ table, key }) => `${table} ${key.map(label).join(', ')}`],
      ['Disagrees on', disagreementOf],
      groupBy.length > 0 && ['Affects', groupsOf],
      aggregates.length > 0 && ['Share of the doubt', shareOf, 'number'],
    ]),
    conflicts.length < total &&
      smallPrint(`These are the first ${conflicts.length} of ${counted(total, 'conflict')}.`),
    aggregates.length > 1 && smallPrint('Each share is of the figure that the conflict affects most.'),
    notes.map(smallPrint),
  ];
}

const disagreementOf = ({ columns, candidates }: RankedConflict): Html =>
  html`${columns.join(' / ')}: ${candidatesOf(candidates.map((values) => values.map(label).join(' / ')))}`;

function groupsOf({ groups, groupCount }: RankedConflict): string {
  const names = groups
    .slice(0, MOST_GROUPS)
    .map((values) => values.map((value) => labelIn(undefined, value)).join(' / '));
  return proseList(groupCount > MOST_GROUPS ? [...names, `${number(groupCount - MOST_GROUPS)} more`] : names);
}

const shareOf = ({ share }: RankedConflict): Html =>
  html`${share}%
    <span class="share"><span style="width: ${String(Math.min(100, Number(share) || 0))}%"></span></span>`;
