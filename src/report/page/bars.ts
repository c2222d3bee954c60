import * as Plot from '@observablehq/plot';
import type { ResultColumn } from '../../results/types.js';
import { rangeIn, rowLabel } from '../words.js';
import type { Html } from './html.js';
import { caption, draw, hasEnds, LOOK, scaleOf, sureEnd, tick, type Point, type Size } from './plot.js';

const DIVIDER = 'May not belong in the answer';

const opacityOf = ({ line }: Point): number => (line.isCertain ? 1 : 0.3);

/** One bar for each row: solid up to what is sure, and hatched over the range. Doubtful rows come last. */
export function drawBarChart(
  points: readonly Point[],
  labels: readonly ResultColumn[],
  measure: ResultColumn,
  size: Size,
): Html {
  const sure = points.filter(({ line }) => line.isCertain);
  const doubtful = points.filter(({ line }) => !line.isCertain);
  const rows = [...sure, ...doubtful].map((point, index) => ({
    ...point,
    y: index + (point.line.isCertain ? 0 : 1),
    label: rowLabel(labels, point.line.labels),
    range: rangeIn(measure, point.figure),
  }));
  type Bar = (typeof rows)[number];
  const count = rows.length + Math.sign(doubtful.length);
  const drawn = rows.filter(hasEnds);
  const ranged = drawn.filter(({ line, figure }) => line.isCertain && figure.state === 'range');
  const dotted = drawn.filter(({ line }) => !line.isCertain);

  // On a phone the words go above each bar, and the bar gets the whole width.
  const isWide = size.name === 'wide';
  const room = (text: (bar: Bar) => string, most: number): number =>
    Math.min(most, 7 * Math.max(...rows.map((bar) => text(bar).length)));
  const [labelRoom, rangeRoom] = [room(({ label }) => label, 210), room(({ range }) => range, 210)];
  const [pitch, thickness] = isWide ? [28, 16] : [42, 14];
  const [marginLeft, marginRight] = isWide ? [labelRoom + 14, rangeRoom + 24] : [10, 14];
  const inset = (pitch - thickness) / 2;
  const shift = isWide ? 0 : 9;
  const band = { y: 'y', insetTop: inset, insetBottom: inset, dy: shift } as const;
  const ends = { ...band, x1: 'glb', x2: 'lub' };
  const words = { y: 'y', dy: isWide ? 0 : -9 } as const;
  const ticks = isWide ? 6 : 4;

  return draw(size, {
    ...{ marginLeft, marginRight, marginTop: 2, marginBottom: 26, height: count * pitch + 28 },
    x: scaleOf(points),
    opacity: { type: 'identity' },
    y: { type: 'band', domain: [...Array(count).keys()], padding: 0, axis: null },
    marks: [
      isWide ? Plot.gridX({ ...LOOK.grid, ticks }) : undefined,
      Plot.axisX({ ...LOOK.axis, ticks, tickFormat: tick, tickSize: isWide ? 0 : 4, tickPadding: 6 }),
      Plot.barX(drawn, { ...LOOK.sure, ...band, x1: 0, x2: sureEnd, fillOpacity: opacityOf }),
      Plot.barX(ranged, { ...LOOK.range, ...ends }),
      Plot.barX(dotted, { ...LOOK.dashed, ...ends, fill: 'url(#dots)', className: 'doubtful' }),
      isWide ? Plot.ruleX([0], { stroke: 'var(--faint)' }) : undefined,
      Plot.dot(rows, { ...LOOK.chosen, x: 'chosen', y: 'y', dy: shift }),
      Plot.dot(rows, { ...LOOK.plain, x: 'plain', y: 'y', dy: shift }),
      Plot.text(rows, {
        ...{ ...words, frameAnchor: 'left', textAnchor: isWide ? 'end' : 'start', dx: isWide ? -12 : 0 },
        text: ({ label, range }: Bar) =>
          caption(label, isWide ? labelRoom : Math.max(100, 296 - 6.4 * range.length)),
      }),
      Plot.text(rows, {
        ...words,
        frameAnchor: 'right',
        dx: isWide ? marginRight - 2 : 0,
        fill: 'var(--faint)',
        fontVariant: 'tabular-nums',
        text: ({ range }: Bar) => caption(range, 210),
      }),
      Plot.text(doubtful.length > 0 ? [sure.length] : [], {
        y: (index: number) => index,
        text: () => DIVIDER,
        frameAnchor: 'left',
        dx: isWide ? 8 : 0,
        dy: 4,
        ...{ fill: 'var(--faint)', fontStyle: 'italic', stroke: 'var(--card)', strokeWidth: 6 },
      }),
    ],
  });
}
