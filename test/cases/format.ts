import { readdirSync, readFileSync } from 'node:fs';
import type { ConfigInput } from '../../src/config/types.js';
import type { Answers, QueryOptions } from '../../src/options.js';

export type Cell = string | number | boolean | null;
export type Row = Cell[];

/** A small warehouse with its right answers. Every JSON file in this folder or below it is one. */
export interface Case {
  file: string;
  /** SQL that is run on the connection that then asks. */
  setup: string[];
  config: ConfigInput;
  queries: CaseQuery[];
}

export interface CaseQuery {
  /** What it is there to show. */
  about?: string;
  sql: string;
  answers: Answers;
  bounds?: QueryOptions['bounds'];
  /** In any order, without the `tight` column. */
  rows?: Row[];
  /** A range may be wider than in `rows`, with `tight` false, but no wider than this. NULL, NULL allows any. */
  within?: Row[];
  /** Each end may lie outside by this share of the true width, with `tight` false. */
  slack?: number;
  /** False if right ranges need not be flagged `tight`, which is the default in composed/. */
  tight?: boolean;
  /** A refusal is right too. */
  mayRefuse?: boolean;
  /** In place of `rows`: the query must be refused, with these words in the message. */
  refused?: string;
  /** Whether the answer comes with a note, or words that one of its notes must have. */
  note?: boolean | string;
}

export const cases: Case[] = readdirSync(import.meta.dirname, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.json'))
  .map((file) => ({ file, ...JSON.parse(readFileSync(new URL(file, import.meta.url), 'utf8')) }));
