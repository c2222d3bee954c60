import { isNumeric } from '../../results/types.js';
import { percentage } from '../../results/width.js';
import { counted, number } from '../../text/wording.js';
import type { Answer, Figure, Line } from '../findings.js';
import { labelIn, rangeIn, valueIn } from '../words.js';
import { html, Html, smallPrint, scrolling, tableRow, type Content } from './html.js';

const OTHERS = { chosen: 'Chosen', plain: 'Plain SQL' } as const;

/** In the query's order, with the doubtful rows last. Each figure has a line, so that the table fits on paper. */
export function answerTable(title: string, answer: Answer, maxRows: number): Content {
  const { labels, measures, lines } = answer;
  const shown = lines.slice(0, maxRows);
  const some = (test: (figure: Figure, line: Line) => boolean): boolean =>
    shown.some((line) => line.figures.some((figure) => test(figure, line)));
  const others = (['chosen', 'plain'] as const).filter((other) =>
    some((figure) => figure[other] !== undefined),
  );
  const hasMisses = some(({ miss }) => miss !== 0);
  const [only] = measures.length === 1 ? measures : [];
  const titles = [
    only?.name ?? 'Range',
    ...others.map((other) => OTHERS[other]),
    ...(hasMisses ? ['Off by'] : []),
  ];
  const aligns = labels.map((column, index) =>
    index > 0 && measures.length === 0 && isNumeric(column) ? 'number' : 'text',
  );

  const rowsOf = (line: Line): Content => {
    const span = measures.length > 1 && html` rowspan="${String(measures.length)}"`;
    const names = line.labels.map(
      (value, index) => html`<td class="${aligns[index]}" ${span}>${labelIn(labels[index], value)}</td>`,
    );
    if (measures.length === 0) return tableRow(names);
    return line.figures.map((figure, index) => {
      const measure = measures[index] ?? { name: '' };
      return tableRow([
        index === 0 && names,
        !only && html`<td class="measure">${measure.name}</td>`,
        cell(figure.state, [unbroken(rangeIn(measure, figure), figure), isWider(figure, line) && ' †']),
        others
          .map((other) => figure[other])
          .map((value) =>
            value === undefined ? cell('absent', 'no row') : cell('', valueIn(measure, value)),
          ),
        hasMisses && cell('miss', missOf(figure)),
      ]);
    });
  };
  const head = [
    ...labels.map(({ name }, index) => html`<th scope="col" class="${aligns[index]}">${name}</th>`),
    ...(measures.length > 1 ? [html`<th scope="col" class="measure">Figure</th>`] : []),
    ...(measures.length > 0 ? titles : []).map((text) => html`<th scope="col" class="number">${text}</th>`),
  ];
  const sure = shown.filter(({ isCertain }) => isCertain);
  const doubtful = shown.filter(({ isCertain }) => !isCertain);
  const divider = html`<th scope="rowgroup" colspan="${String(head.length)}">
    Doubtful: these may not belong in the answer
  </th>`;
  const apart =
    doubtful.length > 0 &&
    html`<tbody class="doubtful">
      ${tableRow(divider)} ${doubtful.map(rowsOf)}
    </tbody>`;
  return [
    scrolling(title, shown.length * (measures.length || 1), head, sure.map(rowsOf), apart),
    some(isWider) && smallPrint('† The true range may be narrower.'),
    cutOf(answer, shown.length),
  ];
}

const isWider = ({ state }: Figure, { isTight }: Line): boolean => state === 'range' && !isTight;

/** On a phone a range takes two lines, and not three. */
const unbroken = (text: string, { state }: Figure): string =>
  state === 'range' ? text.replace(' to ', ' to\u00a0') : text;

const cell = (kind: string, content: Content): Html => html`<td class="number ${kind}">${content}</td>`;

function missOf({ miss }: Figure): string {
  if (miss === 0) return '';
  return Number.isFinite(miss) ? `${miss > 0 ? '▲' : '▼'} ${percentage(Math.abs(miss))}` : 'differs';
}

function cutOf({ lines, total, isBounded }: Answer, shown: number): Content {
  if (shown === total) return undefined;
  const doubtful = lines.slice(shown).filter(({ isCertain }) => !isCertain).length;
  return smallPrint([
    html`<strong>Cut:</strong> the table shows the first ${number(shown)} of ${counted(total, 'row')}. `,
    doubtful > 0 && `Among the rest, ${counted(doubtful, 'is', 'are')} doubtful. `,
    isBounded &&
      `The summary covers ${lines.length < total ? `the first ${number(lines.length)}` : 'them all'}.`,
  ]);
}
