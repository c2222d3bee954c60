import type { Explanation, RankedConflict, RankedValue, ValueRanking } from '../../diagnose/why/types.js';
import type { TextResult } from '../../results/types.js';
import { counted, listed, number } from '../../text/wording.js';
import { shownCandidates, shownTuple, shownValue } from './candidates.js';
import { jsonColumn, numberColumn, tabulate, textColumn } from './columns.js';

const MOST_GROUPS_SHOWN = 3;
const LISTS = ['key', 'columns', 'candidates', 'groups'] as const;

export const whyForPeople = ({ conflicts, groupBy, titles }: Explanation): TextResult =>
  tabulate(conflicts, [
    textColumn('table', ({ table }) => table),
    textColumn('key', ({ key }) => shownTuple(key)),
    textColumn('column', ({ columns }) => listed(columns)),
    textColumn('candidates', ({ candidates }) => shownCandidates(candidates.map(shownTuple))),
    groupBy.length > 0 && textColumn('groups', shownGroups),
    ...titles.map((name, at) => numberColumn<RankedConflict>(`${name}_width`, ({ widths }) => widths[at])),
    titles.length > 0 && numberColumn('share', ({ share }) => `${share}%`),
  ]);

function shownGroups({ groups, groupCount }: RankedConflict): string {
  const shown = groups.slice(0, MOST_GROUPS_SHOWN).map(shownTuple).join(', ');
  return groupCount > MOST_GROUPS_SHOWN
    ? `${shown} and ${number(groupCount - MOST_GROUPS_SHOWN)} more`
    : shown;
}

/** For programs: lists are JSON, in the library's shapes. */
export const whyAsRows = ({ conflicts, aggregates }: Explanation): TextResult =>
  tabulate(conflicts, [
    textColumn('schema', ({ schema }) => schema),
    textColumn('table', ({ table }) => table),
    ...LISTS.map((name) => jsonColumn<RankedConflict>(name, (conflict) => conflict[name])),
    numberColumn('group_count', ({ groupCount }) => groupCount),
    ...aggregates.map(({ name }, at) =>
      numberColumn<RankedConflict>(`${name}_width`, ({ widths }) => widths[at] || null),
    ),
    numberColumn('share', ({ share }) => share),
  ]);

export function whySummary({ aggregates, titles, total, conflicts }: Explanation): string {
  if (total === 0) return 'no conflict affects this answer';
  const widths = aggregates.map(({ width }, index) => `${width} in ${titles[index]}`).join(', ');
  const cause = `${counted(total, 'conflict affects', 'conflicts affect')} this answer`;
  const cut = conflicts.length < total ? '; raise --limit to see more' : '';
  return `${cause}${widths && `, whose ranges have a total width of ${widths}`}${cut}`;
}

export const rankedValues = (
  { aggregates }: Explanation,
  by: ValueRanking,
  isForPeople: boolean,
): TextResult =>
  tabulate(by.values, [
    textColumn(isForPeople ? by.column : 'value', ({ value }) => (isForPeople ? shownValue(value) : value)),
    numberColumn('keys', ({ keys }) => keys),
    ...aggregates.map(({ name }, at) =>
      numberColumn<RankedValue>(`${name}_narrower`, ({ widths }) => widths[at]),
    ),
    numberColumn('share', ({ share }) => (isForPeople ? `${share}%` : share)),
    (!isForPeople || by.doubtful > 0) && numberColumn('doubtful_rows', ({ doubtful }) => doubtful),
  ]);

export function valuesSummary(
  { aggregates, total }: Explanation,
  { column, values, doubtful, rule }: ValueRanking,
): string[] {
  if (total === 0) return [`no key has rows that differ in ${column}`];
  const widths = aggregates.map(({ name, width }) => `${width} in ${name}`).join(', ');
  const now = [
    widths && `a total width of ${widths}`,
    doubtful > 0 && counted(doubtful, 'doubtful row'),
  ].filter(Boolean);
  const cut = values.length < total ? '; raise --limit to see more' : '';
  return [
    `${counted(total, 'value has', 'values have')} a rival, and the answer has ${now.join(' and ') || 'no doubt'}${cut}`,
    rule
      ? 'narrower is not truer: a source that alone is right also widens a range. If you distrust the first, add this rule and ask again:'
      : 'distrusting any one of them settles nothing. To trust some instead, list them under prefer, best first',
  ];
}
