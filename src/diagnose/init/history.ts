import type { Column } from '../../schema/schema.js';
import { ident, literal, tableName } from '../../sql-text/quote.js';
import { counted, number } from '../../text/wording.js';
import { aliases } from '../cells.js';
import { KeyedRows } from './sampler.js';
import type { Rule } from './types.js';
import { isIntegral, isTime, type Validity } from './validity.js';

/** How the rows of a key follow each other in time, by the table's validity columns. */
export interface History {
  /** `period` or `where`. Undefined where no rule can say it: then `version` must be a part of the key. */
  readonly rule?: Rule;
  readonly version?: Column | undefined;
  readonly keys: number;
  /** Keys with one version after another, and keys with two at once. */
  readonly successive: number;
  readonly overlapping: number;
  readonly evidence: string;
  readonly doubt?: string | undefined;
}

type Counts = Pick<History, 'keys' | 'successive' | 'overlapping'>;

/** Undefined if neither the names nor the data show that this key has a history. */
export async function historyOf(
  rows: KeyedRows,
  validity: Validity | undefined,
): Promise<History | undefined> {
  const { from, to, flag, isExplicit = false } = validity ?? {};
  if ([from, to, flag].some((column) => column && rows.key.includes(column))) return undefined;
  if (from && to && from.type.base === to.type.base && (isTime(from) || isIntegral(from))) {
    return byPeriod(rows, [from, to], isExplicit);
  }
  const current = flag && (await currentRows(rows, flag));
  if (flag && current) return byFlag(rows, flag, current);
  return from?.type.sortable && isExplicit ? byStart(rows, from) : undefined;
}

async function byPeriod(
  rows: KeyedRows,
  [from, to]: [Column, Column],
  isExplicit: boolean,
): Promise<History | undefined> {
  const { keys, sampler } = rows;
  const ends = [
    { column: from, alias: 'starts' },
    { column: to, alias: 'ends' },
  ];
  const isDiscrete = !from.type.base.startsWith('timestamp');
  const step = isDiscrete ? '1' : `interval '1 day'`;
  const far = isIntegral(from) ? '20990101' : `'2099-01-01'`;
  // Each subtraction is from the greater of two values, so it cannot overflow.
  const found = await sampler.measure<Counts & { meeting: number; next: number; open: number }>(`
    WITH periods AS (
      SELECT DISTINCT ${aliases(keys)}, starts, ends FROM ${await rows.sampled(ends)}
    ), in_turn AS (
      SELECT *, row_number() OVER earlier > 1 AS follows, lag(ends) OVER earlier AS before
      FROM periods WINDOW earlier AS (PARTITION BY ${aliases(keys)} ORDER BY starts NULLS FIRST, ends)
    ), by_key AS MATERIALIZED (
      SELECT bool_or(before <= starts) AS successive,
        bool_or(follows AND (before <= starts) IS NOT TRUE) AS overlapping, bool_or(before = starts) AS meeting,
        bool_or(CASE WHEN before < starts THEN starts - ${step} <= before END) AS next,
        bool_or(ends IS NULL OR ends >= ${far}) AS open
      FROM in_turn GROUP BY ${aliases(keys)}
    ) ${counts('successive', 'overlapping', 'meeting', 'next', 'open')}`);

  const { successive, overlapping, meeting, next, open } = found;
  // With no versions yet, open periods still show a history. A coupon has a period too, but with an end.
  const awaitsChanges = isExplicit && (found.keys === 0 || open > found.keys / 2);
  if (!awaitsChanges && (successive === 0 || (!isExplicit && successive < overlapping))) return undefined;
  const inclusive = isDiscrete && next > meeting;
  const gapless = meeting + next >= successive / 2;
  return {
    ...found,
    rule: { name: 'period', value: { from: from.name, to: to.name, ...(inclusive && { inclusive }) } },
    evidence:
      `${versions(found)}, ${number(overlapping)} with periods that overlap` +
      (inclusive ? `; most start 1 after the ${to.name} before them` : ''),
    doubt:
      isExplicit || gapless
        ? undefined
        : `rows that share it have different periods from ${from.name} to ${to.name}, which may be its history`,
  };
}

/** The condition that a flag is set, in the table's own spelling of it. */
async function currentRows({ table, sampler }: KeyedRows, flag: Column): Promise<string | undefined> {
  const name = ident(flag.name);
  if (flag.type.base === 'bool') return name;
  const values = await sampler.measure<string[]>(`
    SELECT to_json(ARRAY(
      SELECT DISTINCT ${name}::text FROM ${tableName(table)} WHERE ${name} IS NOT NULL ORDER BY 1 LIMIT 9))`);
  const set = values.filter((value) => /^(1|y|yes|t|true|current|active)$/i.test(value.trim()));
  if (set.length === 0 || values.length > 8) return undefined;
  const list = set.map((value) => (isIntegral(flag) ? value : literal(value))).join(', ');
  return set.length === 1 ? `${name} = ${list}` : `${name} IN (${list})`;
}

async function byFlag(rows: KeyedRows, flag: Column, current: string): Promise<History> {
  const { table, keys, sampler } = rows;
  const cells = keys.map(({ column, alias }) => `${ident(column.name)} AS ${alias}`);
  const found = await sampler.measure<Counts>(`
    WITH by_key AS MATERIALIZED (
      SELECT count(*) > 1 AND NOT bool_and(is_set) AS successive, count(*) FILTER (WHERE is_set) > 1 AS overlapping
      FROM (SELECT ${cells.join(', ')}, (${current}) IS TRUE AS is_set FROM ${tableName(table)}) cells
      WHERE ${await rows.someKeys()} GROUP BY ${aliases(keys)}
    ) ${counts('successive', 'overlapping')}`);
  return {
    ...found,
    rule: { name: 'where', value: current },
    evidence: `${flag.name} marks the current row; ${versions(found)}, ${number(found.overlapping)} with several current rows`,
  };
}

/** A start with no end, or ends of a type that `period` does not take. */
async function byStart(rows: KeyedRows, from: Column): Promise<History | undefined> {
  const found = await rows.sampler.measure<Counts>(`
    WITH by_key AS MATERIALIZED (
      SELECT count(DISTINCT starts) > 1 AS successive, false AS overlapping
      FROM ${await rows.sampled([{ column: from, alias: 'starts' }])} GROUP BY ${aliases(rows.keys)}
    ) ${counts('successive', 'overlapping')}`);
  if (found.successive === 0) return undefined;
  return { ...found, version: from, evidence: `${versions(found)}, told apart by ${from.name}` };
}

const counts = (...flags: string[]): string =>
  `SELECT json_build_object('keys', count(*), ${flags.map((flag) => `'${flag}', count(*) FILTER (WHERE ${flag})`).join(', ')}) FROM by_key`;

const versions = ({ keys, successive }: Counts): string =>
  `${number(successive)} of ${counted(keys, 'key')} with several versions`;
