/** The sentences that the page opens with, for a reader who knows the figures and not the database. */
import { percentage } from '../results/width.js';
import { capitalized, counted, number } from '../text/wording.js';
import { furthestOff, isCompared, isExactFigure, isMissed, widest, type PlacedFigure } from './placed.js';
import type { Figure, Section } from './findings.js';
import { CLOSE, type Trust, type Verdict } from './verdict.js';
import { clipped, proseList, label, rangeIn, rowLabel, valueIn } from './words.js';

export interface Paragraph {
  readonly lead: string;
  readonly text: string;
}

export function summaryOf(verdicts: readonly Verdict[]): Paragraph[] {
  const figures = verdicts.flatMap((verdict) => verdict.figures);
  return [trusted(verdicts, figures), inDoubt(verdicts, figures), plainSql(figures), gaps(verdicts)].flatMap(
    (statement) => statement ?? [],
  );
}

const quoted = (title: string): string => `“${clipped(title, 80)}”`;

const having = (verdicts: readonly Verdict[], trust: Trust): Verdict[] =>
  verdicts.filter((verdict) => verdict.trust === trust);

/** “A” is, or “A” and “B” are. Nothing if there are none. */
function about(verdicts: readonly Verdict[], one: string, many: string, rest: string): string[] {
  if (verdicts.length === 0) return [];
  return [
    `${proseList(verdicts.map(({ section }) => quoted(section.title)))} ${verdicts.length > 1 ? many : one} ${rest}`,
  ];
}

function subjectOf({ section, answer, line, measure }: PlacedFigure): string {
  const group = line.labels.length > 0 ? ` for ${clipped(rowLabel(answer.labels, line.labels), 60)}` : '';
  return `${measure.name}${group} in ${quoted(section.title)}`;
}

const outOf = (part: number, whole: number): string =>
  whole === 1
    ? 'the one figure'
    : part === whole
      ? `all ${number(whole)} figures`
      : `${number(part)} of the ${number(whole)} figures`;

function trusted(verdicts: readonly Verdict[], figures: readonly PlacedFigure[]): Paragraph {
  const exact = figures.filter(isExactFigure).length;
  const lead =
    exact > 0
      ? `${capitalized(outOf(exact, figures.length))} ${exact === 1 ? 'is' : 'are'} exact.`
      : 'No figure is exact.';
  const hasNotes = ({ section: { outcome }, trust }: Verdict): boolean =>
    (trust === 'exact' || trust === 'close') && !(outcome instanceof Error) && outcome.notes.length > 0;
  const text = [
    ...about(
      having(verdicts, 'exact'),
      'comes',
      'come',
      'out the same however the conflicting records are settled.',
    ),
    ...about(having(verdicts, 'close'), 'is', 'are', `known to within ${percentage(CLOSE)}.`),
    ...about(verdicts.filter(hasNotes), 'has', 'have', 'notes that you should read first.'),
  ];
  return { lead: figures.length > 0 ? lead : 'There are no figures with ranges here.', text: text.join(' ') };
}

function inDoubt(verdicts: readonly Verdict[], figures: readonly PlacedFigure[]): Paragraph | undefined {
  const doubted = having(verdicts, 'doubt');
  if (doubted.length === 0) return undefined;
  const measured = figures.filter(
    ({ line, figure }) => line.isCertain && figure.width > CLOSE && figure.state === 'range',
  );
  const worst = widest(measured.filter(({ figure }) => Number.isFinite(figure.width))) ?? measured[0];
  const rows = doubted.reduce((sum, { doubtfulRows }) => sum + doubtfulRows, 0);
  const nullable = figures.filter(({ figure }) => figure.mayBeNull).length;
  const unbounded = figures.filter(({ figure }) => figure.state === 'unbounded').length;
  const text = [
    worst &&
      `The widest range is ${subjectOf(worst)}: it could be anything from ${rangeIn(worst.measure, worst.figure)}.`,
    rows > 0 &&
      `There ${rows > 1 ? 'are' : 'is'} ${counted(rows, 'row')} that may not belong in the answer at all.`,
    nullable > 0 && `In ${counted(nullable, 'place')} there may be no value at all.`,
    unbounded > 0 && `No bounds are known for ${counted(unbounded, 'figure')}.`,
    firstToSettle(worst ? [worst.section] : doubted.map(({ section }) => section)),
  ];
  return { lead: about(doubted, 'is', 'are', 'in doubt.').join(), text: text.filter(Boolean).join(' ') };
}

function firstToSettle(sections: readonly Section[]): string | undefined {
  const [conflict] = sections.flatMap(({ outcome }) =>
    outcome instanceof Error || outcome.causes instanceof Error ? [] : (outcome.causes?.conflicts ?? []),
  );
  if (!conflict) return undefined;
  const { table, key, columns, candidates } = conflict;
  const choices = candidates.map((values) => clipped(values.map(label).join(' / '), 40));
  return `The first question to settle is the ${proseList(columns)} of ${table} ${clipped(key.join(', '), 40)}: ${proseList(choices, 'disjunction')}?`;
}

/** "12% too high". With a range, the truth may be further off still. */
export function missIn({ miss, state }: Figure): string {
  if (!Number.isFinite(miss)) return 'wrong';
  const by = percentage(Math.abs(miss));
  return `${state === 'range' && !by.startsWith('under') ? 'at least ' : ''}${by} too ${miss > 0 ? 'high' : 'low'}`;
}

function plainSql(figures: readonly PlacedFigure[]): Paragraph | undefined {
  const compared = figures.filter(isCompared);
  const missed = compared.filter(isMissed);
  const worst = furthestOff(missed);
  if (compared.length === 0) return undefined;
  const scope = compared.length < figures.length ? ' that could be compared' : '';
  if (!worst) {
    return compared.every(isExactFigure)
      ? { lead: `Plain SQL is right for ${outOf(compared.length, compared.length)}${scope}.`, text: '' }
      : {
          lead: 'Plain SQL stays within the ranges,',
          text: 'but shows one figure where others are just as possible.',
        };
  }
  const { measure, figure } = worst;
  return {
    lead: `Plain SQL is wrong for ${outOf(missed.length, compared.length)}${scope}.`,
    text: `It is furthest off on ${subjectOf(worst)}: it reports ${valueIn(measure, figure.plain ?? null)}, which is ${missIn(figure)}.`,
  };
}

function gaps(verdicts: readonly Verdict[]): Paragraph | undefined {
  const [lead, ...rest] = [
    ...about(having(verdicts, 'failed'), 'has', 'have', 'failed.'),
    ...about(having(verdicts, 'unchecked'), 'could', 'could', 'not be checked.'),
    ...about(having(verdicts, 'empty'), 'has', 'have', 'no rows.'),
  ];
  return lead === undefined ? undefined : { lead, text: rest.join(' ') };
}
