/** What a report has found, before it is put into words and pictures. */
import type { Explanation } from '../diagnose/why/types.js';
import type { ResultColumn, TextRow } from '../results/types.js';

export interface Section {
  readonly title: string;
  readonly description: string;
  readonly sql: string;
  readonly offset: number;
  readonly outcome: Answer | Error;
}

export interface Answer {
  /** False if it was run as it is, since it aggregates over no table with a key. */
  readonly isBounded: boolean;
  readonly labels: readonly ResultColumn[];
  readonly measures: readonly ResultColumn[];
  /** The first of `total` rows. */
  readonly lines: readonly Line[];
  readonly total: number;
  readonly notes: readonly string[];
  /** Why the chosen value or plain SQL's is missing, and what else plain SQL returns. */
  readonly remarks: readonly string[];
  /** Undefined if nothing is in doubt. */
  readonly causes: Explanation | Error | undefined;
}

export interface Line {
  readonly labels: TextRow;
  readonly isCertain: boolean;
  readonly isTight: boolean;
  readonly figures: readonly Figure[];
}

export interface Figure {
  /** `empty` is NULL in every repair. Of an `unbounded` one, nothing is known. */
  readonly state: 'exact' | 'range' | 'empty' | 'unbounded';
  readonly glb: string | null;
  readonly lub: string | null;
  /** Some repairs give it no value, and the range is of the others. */
  readonly mayBeNull: boolean;
  /** Undefined if that answer has no such row. */
  readonly chosen: string | null | undefined;
  readonly plain: string | null | undefined;
  /** Of its end that is further from zero. */
  readonly width: number;
  /** How far plain SQL lies above (or, if negative, below) the range, as a share of the nearer end. */
  readonly miss: number;
}
