import { counted, number } from '../../diagnose/wording.js';
import { isNumeric, type ResultColumn } from '../../results/types.js';
import { percentage } from '../../results/width.js';
import type { Answer, Figure, Line } from '../findings.js';
import { labelIn, rangeIn, valueIn } from '../words.js';
import { html, remark, scrolling, type Content, type Html } from './html.js';

/** The rows in the query's order, with the doubtful ones after the others. */
export function tableOf(title: string, answer: Answer, maxRows: number): Content {
  const { labels, measures, lines, total } = answer;
  const shown = lines.slice(0, maxRows);
  const others = (['chosen', 'plain'] as const).filter((other) =>
    shown.some(({ figures }) => figures.some((figure) => figure[other] !== undefined)),
  );
  const titles = ['Range', ...others.map((other) => (other === 'chosen' ? 'Chosen' : 'Plain SQL'))];
  const alignOf = (column: ResultColumn | undefined): string =>
    column && isNumeric(column) ? 'number' : 'text';

  const rowOf = (line: Line): Html => {
    const names = line.labels.map(
      (value, index) => html`<td class="${alignOf(labels[index])}">${labelIn(labels[index], value)}</td>`,
    );
    const figures = measures.map((measure, index) => {
      const figure = line.figures[index];
      return (
        figure && [rangeCell(measure, figure, line), others.map((other) => otherCell(measure, figure, other))]
      );
    });
    return html`<tr>
      ${names}${figures}
    </tr>`;
  };
  const doubtful = shown.filter(({ isCertain }) => !isCertain);
  const span = String(labels.length + measures.length * titles.length);
  const head = html`<thead>
    <tr>
      ${labels.map((column) => html`<th scope="col" rowspan="2" class="${alignOf(column)}">${column.name}</th>`)}
      ${measures.map(({ name }) => html`<th scope="colgroup" colspan="${String(titles.length)}" class="measure">${name}</th>`)}
    </tr>
    <tr>
      ${measures.map(() => titles.map((text) => html`<th scope="col" class="number">${text}</th>`))}
    </tr>
  </thead>`;
  const apart =
    doubtful.length > 0 &&
    html`<tbody class="doubtful">
      <tr>
        <th scope="rowgroup" colspan="${span}">Doubtful: these may not belong in the answer</th>
      </tr>
      ${doubtful.map(rowOf)}
    </tbody>`;
  const hidden = lines.slice(maxRows).filter(({ isCertain }) => !isCertain).length;
  const isLoose = shown.some((line) => line.figures.some((figure) => isWider(figure, line)));
  return [
    scrolling(
      title,
      html`${head}
        <tbody>
          ${shown.filter(({ isCertain }) => isCertain).map(rowOf)}
        </tbody>
        ${apart}`,
    ),
    isLoose && remark('† The true range may be narrower.'),
    shown.length < total &&
      remark([
        html`<strong>Cut:</strong> the table shows the first ${number(shown.length)} of
          ${counted(total, 'row')}. `,
        hidden > 0 && `${number(hidden)} of the rest are doubtful. `,
        answer.isBounded &&
          `The summary covers ${lines.length < total ? `the first ${number(lines.length)}` : 'them all'}.`,
      ]),
  ];
}

const isWider = ({ state }: Figure, { isTight }: Line): boolean => state === 'range' && !isTight;

const rangeCell = (measure: ResultColumn, figure: Figure, line: Line): Html =>
  html`<td class="number ${figure.state}">${rangeIn(measure, figure)}${isWider(figure, line) && ' †'}</td>`;

function otherCell(measure: ResultColumn, figure: Figure, other: 'chosen' | 'plain'): Html {
  const [value, { miss }] = [figure[other], figure];
  if (value === undefined) return html`<td class="number absent">no row</td>`;
  const by = Number.isFinite(miss) ? `${miss > 0 ? '▲' : '▼'} ${percentage(Math.abs(miss))}` : '≠';
  const flag = other === 'plain' && miss !== 0 && html`<span class="miss">${by}</span> `;
  return html`<td class="number">${flag}${valueIn(measure, value)}</td>`;
}
