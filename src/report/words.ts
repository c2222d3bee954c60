/** Values as a reader would write them. */
import { isNumeric, type ResultColumn, type TextRow } from '../results/types.js';
import type { Figure } from './findings.js';

const LONGEST_VALUE = 200;
const MOST_DECIMALS = 4;

export function clipped(text: string, most = LONGEST_VALUE): string {
  const characters = [...text.slice(0, 2 * most + 2)];
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : text;
}

/** Quoted where its edges would not show: Paris and "Paris " are a common conflict. */
export function label(value: string | null): string {
  if (value === null) return '(none)';
  return /^$|^\s|\s$|^\(none\)$/.test(value) ? `“${clipped(value)}”` : clipped(value);
}

export function labelIn(column: ResultColumn | undefined, value: string | null): string {
  if (column?.kind === 'boolean' && !column.isArray && value !== null) return value === 't' ? 'yes' : 'no';
  // What date_trunc gives.
  return label(value?.replace(/^(\d{4}-\d\d-\d\d) 00:00:00([+-][\d:]+)?$/, '$1') ?? null);
}

export const rowLabel = (columns: readonly ResultColumn[], row: TextRow): string =>
  row.map((value, index) => labelIn(columns[index], value)).join(', ');

const formats = new Map<string, Intl.NumberFormat>();

/** With its digits grouped. Long fractions are rounded, and the ends of a range are rounded outwards. */
export function amount(text: string, roundingMode: 'floor' | 'ceil' | 'halfExpand' = 'halfExpand'): string {
  const [, fraction = ''] = text.split('.');
  if (!/^-?\d{1,30}(\.\d+)?$/.test(text)) return clipped(text);
  const zeros = /^-?0\./.test(text) ? /^0*(?=[1-9])/.exec(fraction)?.[0].length : undefined;
  const digits =
    fraction.length <= MOST_DECIMALS ? fraction.length : Math.min(20, zeros === undefined ? 2 : zeros + 3);
  const key = `${digits} ${roundingMode}`;
  const format =
    formats.get(key) ??
    new Intl.NumberFormat('en-US', {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
      roundingMode,
    });
  formats.set(key, format);
  return format.format(text as `${number}`).replace('-', '−');
}

export const valueIn = (measure: ResultColumn, value: string | null): string =>
  isNumeric(measure) && value !== null ? amount(value) : labelIn(measure, value);

export const rangeIn = (measure: ResultColumn, figure: Figure): string =>
  endsIn(measure, figure) + (figure.mayBeNull ? ', or none' : '');

function endsIn(measure: ResultColumn, { state, glb, lub }: Figure): string {
  if (state === 'unbounded') return 'no bounds';
  if (state !== 'range' || glb === null || lub === null) return valueIn(measure, glb);
  const ends = isNumeric(measure)
    ? [amount(glb, 'floor'), amount(lub, 'ceil')]
    : [labelIn(measure, glb), labelIn(measure, lub)];
  return ends.join(' to ');
}

const MOST_NAMED = 4;

export function proseList(
  names: readonly string[],
  type: 'conjunction' | 'disjunction' = 'conjunction',
): string {
  const rest = names.length - MOST_NAMED;
  const shown = rest > 1 ? [...names.slice(0, MOST_NAMED), `${rest} others`] : names;
  return new Intl.ListFormat('en-GB', { type }).format(shown);
}
