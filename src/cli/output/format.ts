import type { TextRow } from '../../results/types.js';

export const FORMATS = ['table', 'csv', 'json', 'sheet'] as const;
export type Format = (typeof FORMATS)[number];

/** Turns a result into text, piece by piece. */
export interface Formatter {
  readonly start: string;
  row(row: TextRow): string;
  end(): string;
}
