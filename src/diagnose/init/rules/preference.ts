import type { Column, Table } from '../../../schema/schema.js';
import { ident } from '../../../sql-text/quote.js';
import { counted, number } from '../../../text/wording.js';
import {
  aliases,
  cellsOf,
  columnNames,
  MIN_EVIDENCE,
  numberedAs,
  otherColumns,
  textArray,
} from '../../cells.js';
import { dataColumns, isMetadata, loadersOf, orderingLoader } from '../loaders.js';
import { family, isIdentifier, plainName } from '../naming.js';
import { KeyedRows } from '../sampler.js';
import type { RuleGuess } from '../types.js';
import { isTime } from '../validity.js';
import { countDeletions, deletionMarkOf, type DeletionMark } from './deletions.js';

/** `ignore`, `prefer` and `majority`: which of a key's rows to believe. */

const UPDATED =
  /^(row|record|date|sys)?(last)?(updated?|modified|changed|modstamp)(at|on|date|dt|ts|time|timestamp|utc)*$|^systemmodstamp$/;
const COUNTER = /^(version|rowversion|revision)$/;
const LOG_POSITION = /^(cdc|source|wal)?lsn$|^(log|binlog)pos(ition)?$|^scn$/;
const SEQUENCE = /^(change|cdc|event)?(seq|sequence|offset)(no|nr|num|number)?$/;
const OPERATION = /^(cdc|dml|change)?op$|^(cdc|dml|change)(operation|type|action)$/;
const SOURCE = /^(data|record)?(source|src|provider|feed)(system|name|id|code)?$|^(origin|src)system$/;
const MOST_SOURCES = 50;

const sortsInTime = (column: Column): boolean =>
  isTime(column) || /^(int[248]|numeric|float8|pg_lsn)$/.test(column.type.base);

const named = (table: Table, pattern: RegExp): Column[] =>
  table.columns.filter((column) => pattern.test(plainName(table, column)) && !isMetadata(column));

/** A column of the table's own that is greater in a later version of a row. */
export function updateStamp(table: Table): Column | undefined {
  // Elsewhere a sequence numbers the lines of a document.
  const sequences = named(table, OPERATION).length > 0 ? [SEQUENCE] : [];
  const own = [LOG_POSITION, ...sequences, UPDATED, COUNTER].flatMap((pattern) => named(table, pattern));
  return [...own, ...table.columns.filter((column) => isMetadata(column) && isTime(column))].find(
    sortsInTime,
  );
}

export const sourceOf = (table: Table): Column | undefined => named(table, SOURCE).find(family);

export function guessIgnored({ table, key }: KeyedRows, ofSnapshot: readonly Column[] = []): RuleGuess[] {
  const metadata = otherColumns(table, key).filter((c) => isMetadata(c) || ofSnapshot.includes(c));
  const loaders = loadersOf(table).map(({ name }) => name);
  const evidence = `added by ${loaders.join(' and ') || 'the load'}`;
  return metadata.length > 0 ? [{ rule: { name: 'ignore', items: columnNames(metadata) }, evidence }] : [];
}

export async function guessPreference(rows: KeyedRows): Promise<RuleGuess[]> {
  const marker = await deletionMarkOf(rows.table, rows.sampler);
  const logged = await byLoader(rows, marker);
  const newest = logged.length > 0 ? logged : await byUpdate(rows, marker);
  const settled = newest.find(({ doubt }) => !doubt);
  const guesses: RuleGuess[] = [];
  if (marker && (!settled || settled.hasTies)) {
    const evidence = `a live row must not get the ${marker.column.name} or the values of a deleted one`;
    guesses.push({ rule: { name: 'repairs', value: 'rows' }, evidence });
  }
  if (logged.length > 0 || settled || (await rows.uniqueness()).conflicts === 0)
    return [...guesses, ...newest];
  const numbers = await rowNumbers(rows);
  for (const { name } of numbers) {
    const doubt = 'right if it only numbers the rows; it may instead be the key';
    guesses.push({ rule: { name: 'ignore', items: [name] }, evidence: 'every row has its own', doubt });
  }
  return [...guesses, ...(await bySource(rows)), ...newest, ...(await byMajority(rows, numbers))];
}

interface Order extends RuleGuess {
  readonly settled: number;
  /** Whether it leaves some key both a live and a deleted row. */
  readonly hasTies: boolean;
}

/** In a change log the last row is the current one. Elsewhere an old row may be marked deleted after its successor came. */
async function newestFirst(
  rows: KeyedRows,
  order: readonly Column[],
  isLog: boolean,
  marker: DeletionMark | undefined,
): Promise<Order & { ended: number }> {
  const { conflicts } = await rows.uniqueness();
  const settled = conflicts && conflicts - (await rows.uniqueness(order)).conflicts;
  const deletions = marker && (await countDeletions(rows, marker, order));
  const { ended = 0, replaced = 0, tied = 0 } = deletions ?? {};
  const found =
    conflicts > 0 ? `settles ${number(settled)} of ${counted(conflicts, 'conflict')}` : 'no conflict so far';
  return {
    rule: { name: 'prefer', items: order.map(({ name }) => `${ident(name)} desc`) },
    evidence: marker ? `${found}; deleted rows stay, so queries must filter on ${marker.column.name}` : found,
    doubt:
      replaced > 0 && !isLog
        ? `for ${counted(replaced, 'key')} it picks a deleted row over a live one with other values`
        : undefined,
    ...{ settled, ended, hasTies: tied > 0 },
  };
}

/** A loader writes a row again when it has changed, so its order is used without asking the user. */
async function byLoader(rows: KeyedRows, marker: DeletionMark | undefined): Promise<Order[]> {
  const { table, key } = rows;
  const loader = orderingLoader(table);
  if (!loader || loader.order.some((column) => key.includes(column))) return [];
  const newest = await newestFirst(rows, loader.order, !loader.updatesInPlace, marker);
  // The names of log files are padded with zeros, and dlt's load ids are Unix times.
  const text = loader.order.find((column) => !sortsInTime(column) && !/(file|load_id)$/i.test(column.name));
  const evidence = `the version that ${loader.name} wrote last; ${newest.evidence}`;
  const doubt = text
    ? `${text.name} is ${text.type.sql}, which may not sort in the order of time`
    : newest.doubt;
  if (loader.name !== 'Fivetran' || !marker) return [{ ...newest, evidence, doubt }];

  // Where the source has no primary key, Fivetran adds a changed row, and then marks the old one deleted.
  const isKeyless = table.columns.some(({ name }) => /^_fivetran_(id|index)$/i.test(name));
  const live: Order = {
    ...{ rule: { name: 'prefer', items: [marker.isDeleted] }, settled: 0, hasTies: false },
    evidence: 'a live row first: Fivetran marks the old version of a row deleted after it adds the new one',
    doubt:
      newest.ended > 0 && !isKeyless
        ? `for ${counted(newest.ended, 'key')} a deleted copy follows the live row, and may be its end`
        : undefined,
  };
  const twoLive = isKeyless ? 'the source has no primary key, so two live rows are both in it' : undefined;
  return [live, { ...newest, evidence, hasTies: false, doubt: live.doubt ?? twoLive ?? (text && doubt) }];
}

/** A change log needs this rule: without it, a row that was deleted and restored would keep its date of deletion. */
async function byUpdate(rows: KeyedRows, marker: DeletionMark | undefined): Promise<Order[]> {
  const { table, key } = rows;
  const stamp = updateStamp(table);
  if (!stamp || key.includes(stamp)) return [];
  const [position] = [LOG_POSITION, OPERATION].flatMap((name) => named(table, name));
  const newest = await newestFirst(rows, [stamp], position !== undefined, marker);
  const { evidence, settled } = newest;
  const sign = position ?? (settled > 0 ? marker?.column : undefined);
  if (sign)
    return [{ ...newest, evidence: `the last change, since ${sign.name} shows a change log; ${evidence}` }];
  const doubt = 'right only if a later row corrects an earlier one';
  return settled > 0 ? [{ ...newest, evidence: `the newest row; ${evidence}`, doubt }] : [];
}

async function bySource(rows: KeyedRows): Promise<RuleGuess[]> {
  const { table, sampler } = rows;
  const source = sourceOf(table);
  if (!source) return [];
  const { conflicts, conflictsIn } = await rows.uniqueness();
  const differing = conflictsIn(source);
  if (differing < conflicts / 2) return [];
  const values = await sampler.measure<string[]>(`
    SELECT to_json(ARRAY(
      SELECT DISTINCT source::text COLLATE "C" FROM ${cellsOf(table, [{ column: source, alias: 'source' }])}
      WHERE source IS NOT NULL ORDER BY 1 LIMIT ${MOST_SOURCES + 1}))`);
  if (values.length > MOST_SOURCES) return [];
  return [
    {
      rule: { name: 'prefer', items: [{ [source.name]: values }] },
      evidence: `${source.name} differs in ${number(differing)} of ${counted(conflicts, 'conflict')}`,
      doubt: `keep those that you trust, best first; \`starchase why --by ${source.name}\` weighs each`,
    },
    {
      rule: { name: 'ignore', items: [source.name] },
      evidence: 'rows from two sources always differ in it',
      doubt: 'right if it only says where a row came from',
    },
  ];
}

/** An identifier that is new in every row makes each copy of a row look like a conflict. */
async function rowNumbers(keyed: KeyedRows): Promise<Column[]> {
  const { table, key, sampler } = keyed;
  const { conflicts, conflictsIn } = await keyed.uniqueness();
  const found: Column[] = [];
  for (const column of conflicts < MIN_EVIDENCE ? [] : dataColumns(table, key)) {
    if (conflictsIn(column) !== conflicts || !isIdentifier(table, column)) continue;
    if (column === sourceOf(table)) continue;
    const { rows, keys } = await sampler.keyedBy(table, [column]).uniqueness();
    if (rows === keys) found.push(column);
  }
  return found;
}

/** Proposed where most conflicting cells have one value in more rows than any other. */
async function byMajority(rows: KeyedRows, numbers: readonly Column[]): Promise<RuleGuess[]> {
  const { table, key, keys, sampler } = rows;
  const isClaim = (column: Column): boolean =>
    ![...numbers, sourceOf(table), updateStamp(table)].includes(column);
  const cells = numberedAs(dataColumns(table, key).filter(isClaim), 'c');
  const sample = await rows.uniqueness();
  // A majority takes three rows.
  if (cells.length === 0 || sample.rows - sample.keys < 1.5 * sample.conflicts) return [];
  const { conflicts, settled } = await sampler.measure<{ conflicts: number; settled: number }>(`
    WITH votes AS MATERIALIZED (
      SELECT ${aliases(keys)}, n, count(*) AS copies
      FROM ${cellsOf(table, [...keys, ...cells])},
        unnest(${textArray(cells)}) WITH ORDINALITY AS cell (value, n)
      WHERE ${await rows.someKeys()} AND value IS NOT NULL GROUP BY ${aliases(keys)}, n, value
    )
    SELECT json_build_object('conflicts', count(*), 'settled', count(*) FILTER (WHERE tally[1] > tally[2]))
    FROM (SELECT array_agg(copies ORDER BY copies DESC) AS tally FROM votes GROUP BY ${aliases(keys)}, n) cells
    WHERE cardinality(tally) > 1`);
  if (settled < MIN_EVIDENCE || settled <= conflicts / 2) return [];
  return [
    {
      rule: { name: 'majority', value: true },
      evidence: `${number(settled)} of ${counted(conflicts, 'conflicting cell')} have one commonest value`,
      doubt: 'sources that copy each other outvote one that is right',
    },
  ];
}
