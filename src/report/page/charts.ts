import { counted, number } from '../../text/wording.js';
import { isNumeric, type ResultColumn } from '../../results/types.js';
import type { Answer, Line } from '../findings.js';
import { rowLabel } from '../words.js';
import { drawBand, timeAxisOf, type TimeAxis } from './band.js';
import { drawBarChart } from './bars.js';
import { html, Html, smallPrint, type Content } from './html.js';
import { hasEnds, pointOf, scaleOf, SIZES, type Point, type Size } from './plot.js';

const MOST_CHARTS = 4;
const MOST_SERIES = 6;
const MOST_BARS = 25;
const MOST_DOUBTFUL_BARS = 10;
const MOST_INSTANTS = 2000;

/** The fills that the charts refer to. Patterns keep the marks apart without colour. */
export const PATTERNS = new Html(`<svg class="patterns" aria-hidden="true"><defs>
<pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="5" height="5" fill="var(--wash)"/><rect width="1.5" height="5" fill="var(--doubt)"/></pattern>
<pattern id="dots" width="5" height="5" patternUnits="userSpaceOnUse"><circle cx="2.5" cy="2.5" r="0.9" fill="var(--doubt)"/></pattern>
</defs></svg>`);

const BOX = 'x="1" y="2" width="22" height="10"';
const cross = (stroke: string, width: number): string =>
  `<path d="M8 3l8 8m0-8l-8 8" stroke="var(--${stroke})" stroke-width="${width}"/>`;
const CROSS = cross('faint', 1.25);
const DOT = '<circle cx="12" cy="7" r="3.5" fill="var(--ink)"/>';
const KEYS = {
  sure: `<rect ${BOX} fill="var(--sure)"/>`,
  range: `<rect ${BOX} fill="url(#hatch)" stroke="var(--doubt)"/>`,
  bars: {
    chosen: DOT,
    plain: CROSS,
    doubtful: `<rect ${BOX} fill="url(#dots)" stroke="var(--doubt)" stroke-dasharray="4 3"/>`,
  },
  band: {
    chosen: `<path d="M0 7h24" stroke="var(--ink)" stroke-width="1.5"/>${DOT}`,
    plain: `<path d="M0 7h24" stroke="var(--faint)" stroke-dasharray="2 3"/>${CROSS}`,
    doubtful: '<circle cx="12" cy="7" r="5" fill="none" stroke="var(--doubt)" stroke-width="2"/>',
  },
};

/** One chart for each numeric aggregate: a band if the rows run over time, and bars otherwise. */
export function chartsOf({ labels, measures, lines }: Answer): Content {
  const pointsOf = (index: number, some: readonly Line[]): Point[] =>
    some.flatMap((line) => (line.figures[index] ? pointOf(line, line.figures[index]) : []));
  const axis = lines.length <= MOST_INSTANTS ? timeAxisOf(labels, lines) : undefined;
  const series = axis && seriesOf(labels, lines, axis);
  const shown = series ? [...series.values()].flat() : firstBars(lines);
  const drawable = measures
    .map((measure, index) => ({ measure, index, all: pointsOf(index, shown) }))
    .filter(({ measure, all }) => isNumeric(measure) && all.some(hasLength));
  if (drawable.length === 0) return undefined;

  const charts = drawable.slice(0, MOST_CHARTS).map(({ index, measure, all }) => {
    if (!axis || !series) return figure(measure.name, (size) => drawBarChart(all, labels, measure, size));
    return [...series].map(([name, some]) =>
      figure(name ? `${measure.name}: ${name}` : measure.name, (size) =>
        drawBand(pointsOf(index, some), axis, scaleOf(all), series.size > 1 ? 170 : 260, size),
      ),
    );
  });
  const points = drawable.flatMap(({ all }) => all);
  const cut = series
    ? `The chart leaves out ${counted(lines.length - shown.length, 'row')} with no place in time.`
    : `The chart shows ${number(shown.length)} of the ${number(lines.length)} rows, in the query's order.`;
  return [
    charts,
    legendOf(points, series ? 'band' : 'bars'),
    shown.length < lines.length && smallPrint(cut),
    drawable.length > MOST_CHARTS && smallPrint(`Only the first ${MOST_CHARTS} columns are drawn.`),
  ];
}

const hasLength = (point: Point): boolean => hasEnds(point) && Boolean(point.glb || point.lub || point.plain);

const firstBars = (lines: readonly Line[]): Line[] => [
  ...lines.filter(({ isCertain }) => isCertain).slice(0, MOST_BARS),
  ...lines.filter(({ isCertain }) => !isCertain).slice(0, MOST_DOUBTFUL_BARS),
];

/** By the other columns. Undefined if there are too many to draw, or two rows fall on one instant. */
function seriesOf(
  labels: readonly ResultColumn[],
  lines: readonly Line[],
  axis: TimeAxis,
): Map<string, Line[]> | undefined {
  const others = <T>(cells: readonly T[]): T[] => cells.toSpliced(axis.column, 1);
  const series = new Map<string, Line[]>();
  for (const line of lines.filter((line) => !Number.isNaN(axis.placeOf(line)))) {
    const name = rowLabel(others(labels), others(line.labels));
    series.set(name, [...(series.get(name) ?? []), line]);
  }
  const isRun = (some: readonly Line[]): boolean => new Set(some.map(axis.placeOf)).size === some.length;
  const all = [...series.values()];
  return all.length <= MOST_SERIES && all.every(isRun) && all.some((some) => some.length > 2)
    ? series
    : undefined;
}

const figure = (name: string, draw: (size: Size) => Html): Html =>
  html`<figure>
    <figcaption>${name}</figcaption>
    <div role="img" aria-label="A chart of ${name}. The table below has its figures.">${SIZES.map(draw)}</div>
  </figure>`;

function legendOf(points: readonly Point[], kind: 'bars' | 'band'): Html {
  const key = (mark: string, text: string, test: (point: Point) => boolean): Content =>
    points.some(test) &&
    html`<li><svg width="24" height="14" aria-hidden="true">${new Html(mark)}</svg>${text}</li>`;
  return html`<ul class="legend">
    ${[
      key(KEYS.sure, 'certain', ({ line }) => line.isCertain),
      key(
        KEYS.range,
        'could be anywhere in here',
        ({ figure, line }) => figure.state === 'range' && (line.isCertain || kind === 'band'),
      ),
      key(KEYS[kind].doubtful, 'doubtful row', ({ line }) => !line.isCertain),
      key(KEYS[kind].chosen, 'chosen value', ({ chosen }) => !Number.isNaN(chosen)),
      key(
        KEYS[kind].plain,
        'plain SQL',
        ({ plain, figure }) => !Number.isNaN(plain) && (kind === 'band' || figure.miss === 0),
      ),
      key(cross('plain', 2.25), 'plain SQL, outside the range', ({ figure }) => figure.miss !== 0),
    ]}
  </ul>`;
}
