/** `query --max-width`: fails a pipeline when a figure is in doubt, and says what to settle. */
import { InvalidArgumentError } from 'commander';
import type { Explanation, RankedConflict, WhyOptions } from '../diagnose/why/types.js';
import { StarchaseError } from '../errors.js';
import { columnRoles, type ColumnRoles } from '../results/columns.js';
import { isNumeric, type TextResult, type TextRow } from '../results/types.js';
import { isWithin, percentage, relativeWidth, type Tolerance } from '../results/width.js';
import { counted, listed, number } from '../text/wording.js';
import { note } from './messages.js';
import { shownCandidates, shownTuple, shownValue } from './output/candidates.js';

const MOST_ROWS = 10;
const MOST_CONFLICTS = 5;
const CONFLICTS_SEARCHED = 100;

export function tolerance(value: string): Tolerance {
  const [, amount, percent] = /^(\d+\.?\d*|\.\d+) ?(%?)$/.exec(value) ?? [];
  if (amount === undefined)
    throw new InvalidArgumentError('Give a percentage or an amount, such as 1% or 250.');
  return { amount, isPercentage: percent === '%' };
}

export interface Doubt {
  /** The row's exact columns, by name. */
  readonly group: Readonly<Record<string, string | null>>;
  readonly reason: string;
  /** The widest come first. */
  readonly width: number;
}

const groupOf = ({ columns }: TextResult, { exact }: ColumnRoles, row: TextRow): Doubt['group'] =>
  Object.fromEntries(exact.map((index) => [columns[index]?.name ?? '', row[index] ?? null]));

/** The ranges that are too wide, or have no bounds. A range of dates or text must be a single value. */
export function wideRanges(result: TextResult, hasCertain: boolean, limit: Tolerance): Doubt[] {
  const shape = columnRoles(result.columns, hasCertain);
  return result.rows.flatMap((row) =>
    shape.ranges.flatMap(({ name, glb: at }): Doubt[] => {
      const [glb, lub, column] = [row[at], row[at + 1], result.columns[at]];
      const doubt = (what: string, width = Infinity): Doubt[] => [
        { group: groupOf(result, shape, row), reason: `${name} ${what}`, width },
      ];
      if (glb == null || lub == null) return doubt('has no bounds');
      const range = `is ${shownValue(glb)} to ${shownValue(lub)}`;
      if (!column || !isNumeric(column)) return glb === lub ? [] : doubt(range);
      if (isWithin(glb, lub, limit)) return [];
      const share = relativeWidth(glb, lub);
      if (!limit.isPercentage) return doubt(range, Number(lub) - Number(glb) || Infinity);
      return doubt(Number.isFinite(share) ? `${range}, ${percentage(share)} wide` : range, share);
    }),
  );
}

/** The rows of a `possible` answer that some repair lacks. */
export function doubtfulRows(possible: TextResult): Doubt[] {
  const shape = columnRoles(possible.columns, true);
  return possible.rows
    .filter((row) => row[shape.certain ?? -1] === 'f')
    .map((row) => ({
      group: groupOf(possible, shape, row),
      reason: 'is doubtful: some repairs do not have this row',
      width: Infinity,
    }));
}

/** Names the rows and their causes, and then fails. */
export async function failOn(
  doubts: readonly Doubt[],
  limit: Tolerance,
  why: (options: WhyOptions) => Promise<Explanation>,
): Promise<never> {
  const worst = doubts.toSorted((a, b) => (a.width === b.width ? 0 : b.width - a.width));
  for (const { group, reason } of worst.slice(0, MOST_ROWS)) {
    const label = Object.entries(group).map(([name, value]) => `${name}=${shownValue(value)}`);
    note(label.length > 0 ? `${label.join(', ')}: ${reason}` : reason, 'doubt');
  }
  if (worst.length > MOST_ROWS) note(`and ${number(worst.length - MOST_ROWS)} more`, 'doubt');

  const causes = await conflictsBehind(worst, why).catch((error: unknown) => {
    if (!(error instanceof StarchaseError)) throw error;
    note(`the conflicts behind this are not listed: ${error.message}`);
    return [];
  });
  for (const { table, key, columns, candidates } of causes) {
    note(
      `${table} ${listed(key)} has ${listed(columns)} ${shownCandidates(candidates.map(shownTuple))}`,
      'cause',
    );
  }
  const message = `${counted(doubts.length, 'figure or row is', 'figures or rows are')} in more doubt than --max-width ${limit.amount}${limit.isPercentage ? '%' : ''} allows`;
  throw Object.assign(new Error(message), {
    hint: 'Settle those conflicts in the data, or by a rule. starchase why lists them all.',
  });
}

async function conflictsBehind(
  doubts: readonly Doubt[],
  why: (options: WhyOptions) => Promise<Explanation>,
): Promise<readonly RankedConflict[]> {
  const { groupBy, conflicts } = await why({ limit: CONFLICTS_SEARCHED });
  const first = doubts[0]?.group ?? {};
  const shown = groupBy.filter((name) => Object.hasOwn(first, name));
  const keyOf = (valueOf: (name: string) => unknown): string => JSON.stringify(shown.map(valueOf));
  const wanted = new Set(doubts.map(({ group }) => keyOf((name) => group[name])));
  const touching = conflicts.filter(({ groups }) =>
    groups.some((values) => wanted.has(keyOf((name) => values[groupBy.indexOf(name)]))),
  );
  if (shown.length === 0) return conflicts.slice(0, MOST_CONFLICTS);
  if (touching.length > 0) return touching.slice(0, MOST_CONFLICTS);
  // A small group's conflicts may rank below all of those.
  const group = Object.fromEntries(shown.map((name) => [name, first[name] ?? null]));
  return (await why({ group, limit: MOST_CONFLICTS })).conflicts;
}
