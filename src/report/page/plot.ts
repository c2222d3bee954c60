/** What the charts share. They are drawn here, as SVG, so that the page needs no script. */
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { printable } from '../../text/printable.js';
import type { Figure, Line } from '../findings.js';
import { clipped } from '../words.js';
import { Html } from './html.js';

/** Text in an SVG shrinks with it, so a phone gets a drawing of its own. */
export interface Size {
  readonly name: 'wide' | 'narrow';
  readonly width: number;
}

export const SIZES: readonly Size[] = [
  { name: 'wide', width: 840 },
  { name: 'narrow', width: 330 },
];

/** Floats only place marks. NaN is a mark that is not drawn. */
export interface Point {
  readonly line: Line;
  readonly figure: Figure;
  readonly glb: number;
  readonly lub: number;
  readonly chosen: number;
  readonly plain: number;
}

export function pointOf(line: Line, figure: Figure): Point {
  const place = (value: string | null | undefined): number =>
    Math.abs(Number(value ?? NaN)) < 1e300 ? Number(value) : NaN;
  const { glb, lub, chosen, plain } = figure;
  return { line, figure, glb: place(glb), lub: place(lub), chosen: place(chosen), plain: place(plain) };
}

export const hasEnds = ({ glb, lub }: Point): boolean => !Number.isNaN(glb + lub);

/** How far from zero the value surely is. */
export const sureEnd = ({ glb, lub }: Point): number => Math.min(Math.max(0, glb), lub);

/** It holds zero, so that lengths can be compared. */
export function scaleOf(points: readonly Point[]): Plot.ScaleOptions {
  const values = points
    .flatMap(({ glb, lub, chosen, plain }) => [glb, lub, chosen, plain])
    .filter(Number.isFinite);
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  const most = values.reduce((a, b) => Math.max(a, b), 0);
  return { type: 'linear', domain: [least, most > least ? most : 1], nice: true, label: null };
}

const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });

export const tick = (value: number): string =>
  (Math.abs(value) < 1e15 ? COMPACT.format(value) : value.toExponential()).replace('-', '−');

/** Cut to about `room` pixels. A character of East Asia takes two. */
export function caption(text: string, room: number): string {
  const shown = printable(text);
  const isWide = /[\u1100-\uffff]/.test(shown.replace(/[\u2000-\u22ff]/g, ''));
  return clipped(shown, Math.floor(room / (isWide ? 13 : 7)));
}

/** How each kind of mark looks. */
export const LOOK = {
  axis: { tickSize: 0, tickPadding: 8, label: null, color: 'var(--faint)' },
  grid: { stroke: 'var(--rule)', strokeOpacity: 1 },
  sure: { fill: 'var(--sure)', className: 'sure' },
  range: { fill: 'url(#hatch)', stroke: 'var(--doubt)', className: 'range' },
  dashed: { stroke: 'var(--doubt)', strokeDasharray: '4 3' },
  chosen: { r: 4, fill: 'var(--ink)', stroke: 'var(--card)', strokeWidth: 1.5, className: 'chosen' },
  // It is red only where it is wrong. That shows without colour too, since it then lies outside the range.
  plain: {
    ...{ r: 5, symbol: 'times', className: 'plain' },
    stroke: ({ figure }: Point): string => (figure.miss === 0 ? 'var(--faint)' : 'var(--plain)'),
    strokeWidth: ({ figure }: Point): number => (figure.miss === 0 ? 1.25 : 2.25),
  },
} as const;

export function draw({ name, width }: Size, options: Plot.PlotOptions): Html {
  const { document } = parseHTML('<html></html>') as unknown as Pick<Plot.PlotOptions, 'document'>;
  const svg = Plot.plot({
    ...options,
    color: { type: 'identity' },
    document,
    width,
    className: `plot-${name}`,
  }) as unknown as Drawn;
  // The page has the styles, once.
  svg.querySelector('style')?.remove();
  svg.setAttribute('aria-hidden', 'true');
  return new Html(svg.outerHTML);
}

interface Drawn {
  readonly outerHTML: string;
  querySelector(selector: string): { remove(): void } | null;
  setAttribute(name: string, value: string): void;
}
