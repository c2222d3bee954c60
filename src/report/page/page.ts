import type { Audit } from '../../diagnose/audit/types.js';
import { percentage } from '../../results/width.js';
import { counted, number } from '../../text/wording.js';
import type { Answer } from '../findings.js';
import { missIn, type Paragraph } from '../summary.js';
import { furthestOff, isCompared, isExactFigure, isMissed, type PlacedFigure } from '../placed.js';
import { CLOSE, type Trust, type Verdict } from '../verdict.js';
import { auditOf } from './audit.js';
import { causesOf } from './causes.js';
import { chartsOf, PATTERNS } from './charts.js';
import { failure, grid, html, Html, smallPrint, type Content } from './html.js';
import { STYLE } from './style.js';
import { answerTable } from './table.js';

const BADGES: Readonly<Record<Trust, string>> = {
  exact: '✓ Exact',
  close: `≈ Within ${percentage(CLOSE)}`,
  doubt: '! In doubt',
  empty: '– No rows',
  unchecked: '? Not checked',
  failed: '× Failed',
};

const TERMS = {
  Range:
    'Some records are stored more than once, with different values. The range holds the figure however those conflicts are settled. A wrong value that no record contradicts is taken as true.',
  'Chosen value':
    'The figure if each conflict is settled by a fixed rule: the most frequent value, and of those the least. It is one possibility, not an estimate.',
  'Plain SQL':
    'What the same query reports on the tables as they are, where a record counts once for each copy. ▲ and ▼ say how far it lies outside the range.',
  'Doubtful row':
    'It is in the answer if the conflicts are settled one way, and not if they are settled another. Where its records may all be elsewhere, its sums and counts start at 0.',
};

interface Page {
  readonly title: string;
  readonly database: string;
  /** When the snapshot was taken, in UTC. */
  readonly takenAt: string;
  readonly maxRows: number;
  readonly summary: readonly Paragraph[];
  readonly verdicts: readonly Verdict[];
  readonly audit: Audit | Error;
}

export function drawPage({ title, database, takenAt, maxRows, summary, verdicts, audit }: Page): string {
  const page = html`<html lang="en">
    <head>
      <meta charset="utf-8" />
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title}</title>
      ${new Html(`<style>${STYLE}</style>`)}
    </head>
    <body>
      ${PATTERNS}
      <header>
        <h1>${title}</h1>
        <p>The database <strong>${database}</strong>, as it was on ${takenAt}</p>
      </header>
      <main>
        <section id="summary" aria-label="Summary">
          ${summary.map(({ lead, text }) => html`<p class="statement"><strong>${lead}</strong> ${text}</p>`)}
          ${verdicts.length > 1 && overviewOf(verdicts)}
        </section>
        ${verdicts.map((verdict, index) => sectionOf(verdict, index, maxRows))}
        <section id="audit">
          <h2>The state of the data</h2>
          ${auditOf(audit)}
        </section>
      </main>
      <footer>
        <dl>
          ${Object.entries(TERMS).map(
            ([term, text]) =>
              html`<div>
                <dt>${term}</dt>
                <dd>${text}</dd>
              </div>`,
          )}
        </dl>
        <p>Made by starchase, from one snapshot of the database.</p>
      </footer>
    </body>
  </html>`;
  return `<!doctype html>\n${page.markup}\n`;
}

const badgeOf = (trust: Trust): Html => html`<span class="badge ${trust}">${BADGES[trust]}</span>`;

const overviewOf = (verdicts: readonly Verdict[]): Html =>
  grid(
    'Queries',
    [...verdicts.entries()],
    [
      ['Query', ([index, { section }]) => html`<a href="#query-${String(index + 1)}">${section.title}</a>`],
      ['Verdict', ([, { trust }]) => badgeOf(trust)],
      ['Exact figures', ([, { figures }]) => figures.length > 0 && countAmong(figures, isExactFigure)],
      ['Plain SQL', ([, { figures }]) => verdictOnPlainSql(figures.filter(isCompared))],
    ],
  );

const countAmong = (figures: readonly PlacedFigure[], test: (figure: PlacedFigure) => boolean): string =>
  `${number(figures.filter(test).length)} of ${number(figures.length)}`;

function verdictOnPlainSql(compared: readonly PlacedFigure[]): string {
  const worst = furthestOff(compared);
  if (worst)
    return compared.length > 1 ? `wrong for ${countAmong(compared, isMissed)}` : missIn(worst.figure);
  return compared.length === 0 ? '' : compared.every(isExactFigure) ? 'right' : 'within the range';
}

function sectionOf({ section, trust }: Verdict, index: number, maxRows: number): Html {
  const { title, description, sql, outcome } = section;
  const lines = sql.split('\n').map((line) => [line.replaceAll('\t', '    '), new Html('\n')]);
  return html`<section id="query-${String(index + 1)}">
    <div class="heading">
      <h2>${title}</h2>
      ${badgeOf(trust)}
    </div>
    ${description && html`<p class="description">${description}</p>`}
    ${outcome instanceof Error ? failure(outcome) : bodyOf(title, outcome, maxRows)}
    <details ${trust === 'failed' && 'open'}>
      <summary>SQL</summary>
      <pre>${lines}</pre>
    </details>
  </section>`;
}

function bodyOf(title: string, answer: Answer, maxRows: number): Content {
  const { isBounded, total, lines, notes, remarks, causes } = answer;
  const isUnread = isBounded && lines.length < total;
  return [
    !isBounded &&
      smallPrint(
        'This query has no ranges, since it aggregates over no table with a declared key. These are its rows as they are stored, copies and conflicts included.',
      ),
    notes.map((note) => html`<p class="note"><strong>Note:</strong> ${note}</p>`),
    isUnread &&
      html`<p class="note">
        <strong>Note:</strong> only the first ${counted(lines.length, 'row')} were checked.
      </p>`,
    total === 0
      ? html`<p class="nothing">No rows${isBounded && ', however the conflicts are settled'}.</p>`
      : [chartsOf(answer), answerTable(title, answer, maxRows)],
    remarks.map(smallPrint),
    causesOf(causes),
  ];
}
