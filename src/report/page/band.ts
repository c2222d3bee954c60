import * as Plot from '@observablehq/plot';
import type { ResultColumn } from '../../results/types.js';
import type { Line } from '../findings.js';
import type { Html } from './html.js';
import { draw, hasEnds, LOOK, sureEnd, tick, type Point, type Size } from './plot.js';

const DATE = /^(\d{4}-\d\d)(?:-(\d\d)(?: (\d\d:\d\d:\d\d)[\d.]*(?:[+-][\d:]+)?)?)?$/;
const UNIT_OF_TIME = /(^|_)(year|yr|quarter|month|week|day|hour)(_?(no|num|number))?$/i;
/** Past this many, a mark for each would hide the band. */
const MOST_MARKED = { wide: 45, narrow: 16 };
const DOTTED = { stroke: 'var(--faint)', strokeWidth: 1.25, strokeDasharray: '2 4' };
const RING = { r: 6, fill: 'var(--card)', stroke: 'var(--doubt)', strokeWidth: 2, className: 'doubtful' };

export interface TimeAxis {
  readonly column: number;
  readonly isDate: boolean;
  /** In order, and each once. */
  readonly instants: readonly number[];
  /** NaN for a row that has no place in time, such as a total. */
  readonly placeOf: (line: Line) => number;
}

/** The first column that holds dates, or else that counts years, months or the like. */
export function timeAxisOf(labels: readonly ResultColumn[], lines: readonly Line[]): TimeAxis | undefined {
  const axes = labels.map(({ name }, column): TimeAxis => {
    const isDate = lines.some((line) => DATE.test(line.labels[column] ?? ''));
    const placeOf = ({ labels: values }: Line): number => {
      const value = values[column] ?? NaN;
      if (!isDate) return UNIT_OF_TIME.test(name) && /^\d{1,4}$/.test(String(value)) ? Number(value) : NaN;
      // The time as it is written, without its zone.
      const [, month, day = '01', time = '00:00:00'] = DATE.exec(String(value)) ?? [];
      return Date.parse(`${month}-${day}T${time}Z`);
    };
    const places = lines.filter((line) => line.labels[column] !== null).map(placeOf);
    return { column, isDate, placeOf, instants: [...new Set(places)].sort((a, b) => a - b) };
  });
  const usable = axes.filter(({ instants }) => instants.length > 2 && !instants.some(Number.isNaN));
  return usable.find(({ isDate }) => isDate) ?? usable[0];
}

/** The range as a band over time, with the chosen value and plain SQL's as lines. */
export function drawBand(
  points: readonly Point[],
  axis: TimeAxis,
  y: Plot.ScaleOptions,
  height: number,
  size: Size,
): Html {
  const rows = points
    .map((point) => ({ ...point, x: axis.placeOf(point.line) }))
    .toSorted((a, b) => a.x - b.x);
  const isMarked = rows.length <= MOST_MARKED[size.name];
  const doubtful = rows.filter((row) => !row.line.isCertain && hasEnds(row));
  const ends = { x: 'x', y1: 'glb', y2: 'lub' };
  return draw(size, {
    ...{ height, marginLeft: 46, marginRight: 24, marginTop: 12, marginBottom: 26 },
    x: { type: 'linear', domain: [axis.instants[0], axis.instants.at(-1)], inset: 12 },
    y,
    marks: [
      Plot.gridY({ ...LOOK.grid, ticks: 4 }),
      Plot.axisY({ ...LOOK.axis, ticks: 4, tickFormat: tick }),
      Plot.axisX({ ...LOOK.axis, ...ticksOf(axis, size.width - 94), tickSize: 4, tickPadding: 4 }),
      Plot.areaY(rows, { ...LOOK.sure, x: 'x', y1: 0, y2: sureEnd, fillOpacity: 0.35 }),
      Plot.areaY(rows, { ...LOOK.range, ...ends }),
      Plot.ruleY([0], { stroke: 'var(--faint)' }),
      Plot.ruleX(doubtful, { ...LOOK.dashed, ...ends, strokeWidth: 2 }),
      Plot.lineY(rows, { ...DOTTED, x: 'x', y: 'plain' }),
      Plot.lineY(rows, { x: 'x', y: 'chosen', stroke: 'var(--ink)', strokeWidth: 1.5 }),
      Plot.dot(doubtful, { ...RING, x: 'x', y: 'lub' }),
      Plot.dot(isMarked ? rows : [], { ...LOOK.chosen, x: 'x', y: 'chosen' }),
      Plot.dot(isMarked ? rows : [], { ...LOOK.plain, x: 'x', y: 'plain' }),
    ],
  });
}

/** At the rows' own instants, as many as fit, and named no more finely than they differ. */
function ticksOf(
  { instants, isDate }: TimeAxis,
  room: number,
): Pick<Plot.AxisXOptions, 'ticks' | 'tickFormat'> {
  const tickFormat = isDate ? dateFormatOf(instants) : String;
  const [first = 0, last = 0] = [instants[0], instants.at(-1)];
  const gap = ((last - first) * (7.5 * tickFormat(last).length + 24)) / room;
  const ticks: number[] = [];
  for (const instant of instants) if (instant - (ticks.at(-1) ?? -Infinity) >= gap) ticks.push(instant);
  return { ticks, tickFormat };
}

function dateFormatOf(instants: readonly number[]): (instant: number) => string {
  const texts = instants.map((instant) => new Date(instant).toISOString());
  const all = (ending: string): boolean => texts.every((text) => text.endsWith(`${ending}T00:00:00.000Z`));
  const isLong = (instants.at(-1) ?? 0) - (instants[0] ?? 0) > 300 * 86_400_000;
  const format = new Intl.DateTimeFormat('en-GB', {
    timeZone: 'UTC',
    year: isLong || all('-01') ? 'numeric' : undefined,
    month: all('-01-01') ? undefined : 'short',
    day: all('-01') ? undefined : 'numeric',
    ...(all('') ? {} : { hour: '2-digit', minute: '2-digit' }),
  });
  return (instant) => format.format(instant);
}
