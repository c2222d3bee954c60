import type { Explanation, RankedConflict, ValueRanking } from '../../diagnose/why/types.js';
import { counted, listed, number } from '../../diagnose/wording.js';
import { shownCandidates, shownValue } from './candidates.js';
import type { Result, ResultColumn } from './result.js';

const MOST_GROUPS_SHOWN = 3;

const tuple = (values: readonly (string | null)[]): string => listed(values.map(shownValue));

function figures(aggregates: readonly string[]): ResultColumn[] {
  return [...aggregates.map((name) => `${name}_width`), 'share'].map((name) => ({ name, kind: 'number' }));
}

export function whyForPeople(explanation: Explanation): Result {
  const isGrouped = explanation.groupBy.length > 0;
  const names = ['table', 'key', 'column', 'candidates', ...(isGrouped ? ['groups'] : [])];
  const hasWidths = explanation.aggregates.length > 0;
  return {
    columns: [...names.map((name) => ({ name })), ...(hasWidths ? figures(explanation.titles) : [])],
    rows: explanation.conflicts.map((conflict) => [
      ...[conflict.table, tuple(conflict.key), listed(conflict.columns)],
      shownCandidates(conflict.candidates.map(tuple)),
      ...(isGrouped ? [shownGroups(conflict)] : []),
      ...(hasWidths ? [...conflict.widths, `${conflict.share}%`] : []),
    ]),
  };
}

function shownGroups({ groups, groupCount }: RankedConflict): string {
  const shown = groups.slice(0, MOST_GROUPS_SHOWN).map(tuple).join(', ');
  return groupCount > MOST_GROUPS_SHOWN
    ? `${shown} and ${number(groupCount - MOST_GROUPS_SHOWN)} more`
    : shown;
}

/** For programs: lists are JSON, in the library's shapes. */
export function whyAsRows(explanation: Explanation): Result {
  const lists = ['key', 'columns', 'candidates', 'groups'] as const;
  return {
    columns: [
      ...[{ name: 'schema' }, { name: 'table' }],
      ...lists.map((name): ResultColumn => ({ name, kind: 'json' })),
      { name: 'group_count', kind: 'number' },
      ...figures(explanation.aggregates.map(({ name }) => name)),
    ],
    rows: explanation.conflicts.map((conflict) => [
      ...[conflict.schema, conflict.table, ...lists.map((name) => JSON.stringify(conflict[name]))],
      ...[String(conflict.groupCount), ...conflict.widths.map((width) => width || null), conflict.share],
    ]),
  };
}

export function whySummary({ aggregates, titles, total, conflicts }: Explanation): string {
  if (total === 0) return 'no conflict affects this answer';
  const widths = aggregates.map(({ width }, index) => `${width} in ${titles[index]}`).join(', ');
  const cause = `${counted(total, 'conflict affects', 'conflicts affect')} this answer`;
  const cut = conflicts.length < total ? '; raise --limit to see more' : '';
  return `${cause}${widths && `, whose ranges have a total width of ${widths}`}${cut}`;
}

export function rankedValues(
  { aggregates }: Explanation,
  ranking: ValueRanking,
  isForPeople: boolean,
): Result {
  const hasDoubtful = !isForPeople || ranking.doubtful > 0;
  const figures = [
    ...['keys', ...aggregates.map(({ name }) => `${name}_narrower`), 'share'],
    ...(hasDoubtful ? ['doubtful_rows'] : []),
  ];
  return {
    columns: [
      { name: isForPeople ? ranking.column : 'value' },
      ...figures.map((name): ResultColumn => ({ name, kind: 'number' })),
    ],
    rows: ranking.values.map(({ value, keys, widths, share, doubtful }) => [
      ...[
        isForPeople ? shownValue(value) : value,
        String(keys),
        ...widths,
        isForPeople ? `${share}%` : share,
      ],
      ...(hasDoubtful ? [String(doubtful)] : []),
    ]),
  };
}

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
