import { ident, type Column, type Table } from '../../../compiler/index.js';
import { aliased, aliases, cellsOf, FEWEST_TELLING, otherColumns } from '../../cells.js';
import { counted, number } from '../../wording.js';
import { isMetadata, loadersOf } from '../loaders.js';
import { family, isIdentifier, plainName } from '../naming.js';
import type { Sampler } from '../sampler.js';
import { namesOf, type KeyGuess, type RuleGuess } from '../types.js';
import { isTime } from '../validity.js';

/** `ignore`, `prefer` and `majority`: which of a key's rows to believe. */

const UPDATED =
  /^(row|record|date|sys)?(last)?(updated?|modified|changed|modstamp)(at|on|date|dt|ts|time|timestamp|utc)*$|^systemmodstamp$/;
const COUNTER = /^(version|rowversion|revision)$/;
const LOG_POSITION = /^(cdc|source|wal)?lsn$|^(log|binlog)pos(ition)?$|^scn$/;
const SEQUENCE = /^(change|cdc|event)?(seq|sequence|offset)(no|nr|num|number)?$/;
const OPERATION = /^(cdc|dml|change)?op$|^(cdc|dml|change)(operation|type|action)$/;
const DELETED = /^(is)?deleted(at|on|flag)?$/;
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

export const sourceOf = (table: Table): Column | undefined =>
  table.columns.find(
    (column) => family(column) && SOURCE.test(plainName(table, column)) && !isMetadata(column),
  );

export async function guessPreference(
  guess: KeyGuess,
  snapshotColumns: readonly Column[],
  sampler: Sampler,
): Promise<RuleGuess[]> {
  const { table, columns: key } = guess;
  const metadata = otherColumns(table, key).filter((c) => isMetadata(c) || snapshotColumns.includes(c));
  const loaders = loadersOf(table).map(({ name }) => name);
  const evidence = loaders.length > 0 ? `added by ${loaders.join(' and ')}` : 'added by the load';
  const ignored: RuleGuess[] =
    metadata.length > 0 ? [{ rule: { name: 'ignore', items: namesOf(metadata) }, evidence }] : [];
  // The conflicts of a history are its overlaps, and the last write to an old version does not make it right.
  if (guess.scope) return ignored;
  const logged = await byLoader(guess, sampler);
  if (logged.length > 0) return [...ignored, ...logged];
  const newest = await byUpdate(guess, sampler);
  const isLog = newest.some(({ doubt }) => !doubt);
  if (isLog || (await sampler.uniqueness(table, key)).conflicts === 0) return [...ignored, ...newest];
  const numbers = await rowNumbers(guess, sampler);
  return [
    ...ignored,
    ...numbers.map(({ name }): RuleGuess => ({
      rule: { name: 'ignore', items: [name] },
      evidence: 'every row has its own',
      doubt: 'right if it only numbers the rows; it may instead be the key',
    })),
    ...(await bySource(guess, sampler)),
    ...newest,
    ...(await byMajority(guess, numbers, sampler)),
  ];
}

async function newestFirst(
  { table, columns: key }: KeyGuess,
  order: readonly Column[],
  sampler: Sampler,
): Promise<RuleGuess & { settled: number }> {
  const { conflicts } = await sampler.uniqueness(table, key);
  const settled = conflicts && conflicts - (await sampler.uniqueness(table, key, order)).conflicts;
  return {
    rule: { name: 'prefer', items: order.map(({ name }) => `${ident(name)} desc`) },
    evidence:
      conflicts > 0
        ? `settles ${number(settled)} of ${counted(conflicts, 'conflict')}`
        : 'no conflict so far',
    settled,
  };
}

/** A loader writes a row again when it has changed, so its order needs no word from the user. */
async function byLoader(guess: KeyGuess, sampler: Sampler): Promise<RuleGuess[]> {
  const loader = loadersOf(guess.table).find(({ order }) => order.length > 0);
  if (!loader || loader.order.some((column) => guess.columns.includes(column))) return [];
  const { rule, evidence } = await newestFirst(guess, loader.order, sampler);
  const deleted = loader.deleted
    ? `; deleted rows stay, so queries must filter on ${loader.deleted.name}`
    : '';
  // The names of log files are padded with zeros.
  const text = loader.order.find((column) => !sortsInTime(column) && !/file$/i.test(column.name));
  return [
    {
      rule,
      evidence: `the version that ${loader.name} wrote last; ${evidence}${deleted}`,
      doubt: text && `${text.name} is ${text.type.sql}, which may not sort in the order of time`,
    },
  ];
}

/** In a change log the key alone would mislead: a row that was deleted and restored keeps its date of deletion. */
async function byUpdate(guess: KeyGuess, sampler: Sampler): Promise<RuleGuess[]> {
  const { table, columns: key } = guess;
  const stamp = updateStamp(table);
  if (!stamp || key.includes(stamp)) return [];
  const { rule, evidence, settled } = await newestFirst(guess, [stamp], sampler);
  const [sign] = [LOG_POSITION, OPERATION, ...(settled > 0 ? [DELETED] : [])].flatMap((name) =>
    named(table, name),
  );
  if (sign)
    return [{ rule, evidence: `the last change, since ${sign.name} shows a change log; ${evidence}` }];
  const doubt = 'right only if a later row corrects an earlier one';
  return settled > 0 ? [{ rule, evidence: `the newest row; ${evidence}`, doubt }] : [];
}

async function bySource({ table, columns: key }: KeyGuess, sampler: Sampler): Promise<RuleGuess[]> {
  const source = sourceOf(table);
  if (!source) return [];
  const { conflicts, conflictsIn } = await sampler.uniqueness(table, key);
  const differing = conflictsIn[otherColumns(table, key).indexOf(source)] ?? 0;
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
async function rowNumbers({ table, columns: key }: KeyGuess, sampler: Sampler): Promise<Column[]> {
  const { conflicts, conflictsIn } = await sampler.uniqueness(table, key);
  const found: Column[] = [];
  for (const [index, column] of otherColumns(table, key).entries()) {
    if (conflicts < FEWEST_TELLING || conflictsIn[index] !== conflicts || !isIdentifier(table, column))
      continue;
    const { rows, keys } = await sampler.uniqueness(table, [column]);
    if (rows === keys) found.push(column);
  }
  return found;
}

/** Proposed where most conflicting cells have one value in more rows than any other. */
async function byMajority(
  { table, columns: key }: KeyGuess,
  numbers: readonly Column[],
  sampler: Sampler,
): Promise<RuleGuess[]> {
  const keys = aliased(key, 'k');
  const isClaim = (column: Column): boolean =>
    !isMetadata(column) && ![...numbers, sourceOf(table), updateStamp(table)].includes(column);
  const cells = aliased(otherColumns(table, key).filter(isClaim), 'c');
  const sample = await sampler.uniqueness(table, key);
  // A majority takes three rows.
  if (cells.length === 0 || sample.rows - sample.keys < 1.5 * sample.conflicts) return [];
  const { conflicts, settled } = await sampler.measure<{ conflicts: number; settled: number }>(`
    WITH votes AS MATERIALIZED (
      SELECT ${aliases(keys)}, n, count(*) AS copies
      FROM ${cellsOf(table, [...keys, ...cells])},
        unnest(ARRAY[${cells.map(({ alias }) => `${alias}::text COLLATE "C"`).join(', ')}]) WITH ORDINALITY AS cell (value, n)
      WHERE ${await sampler.someKeys(table, keys)} AND value IS NOT NULL GROUP BY ${aliases(keys)}, n, value
    )
    SELECT json_build_object('conflicts', count(*), 'settled', count(*) FILTER (WHERE tally[1] > tally[2]))
    FROM (SELECT array_agg(copies ORDER BY copies DESC) AS tally FROM votes GROUP BY ${aliases(keys)}, n) cells
    WHERE cardinality(tally) > 1`);
  if (settled < FEWEST_TELLING || settled <= conflicts / 2) return [];
  return [
    {
      rule: { name: 'majority', value: true },
      evidence: `${number(settled)} of ${counted(conflicts, 'conflicting cell')} have one commonest value`,
      doubt: 'sources that copy each other outvote one that is right',
    },
  ];
}
