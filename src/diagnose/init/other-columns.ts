import type { Column, Table } from '../../schema/schema.js';
import { aliases, MIN_EVIDENCE, otherColumns } from '../cells.js';
import { isMetadata, logOrder, placeInParent } from './loaders.js';
import { claimsKey, claimsUniqueness, isChunkNumber, isIdentifier, plainName } from './naming.js';
import { updateStamp } from './rules/preference.js';
import { KeyedRows } from './sampler.js';
import { isIntegral, isTime } from './validity.js';

/** Finds a column which suggests that the rows that share a key are different things, and not versions of one. */

const NAMESPACE = /^(sourcerelation|tenant(id|key)?)$/;
/** Columns in which the versions or copies of one row are expected to differ. */
const OF_A_VERSION =
  /version|revision|delet|^(row|record|tuple|event|change|message|log|load|batch|run|sync)/;
const PLACE = /(index|idx|position|ordinal|offset)$|^(chunk|page|part|segment|split)(no|nr|num|number)?$/;
const PERIOD =
  /snapshot|^as(of|at)|^(report(ing)?|business|fiscal|calendar|accounting|billing)?(ds|dt|date|day|hour|week|month|quarter|year|period)+(start|end|id|key|no|num|number)?(date)?$/;
const OF_A_CHANGE = /updat|modif|(?<!ex)change|(?<!cr)edit|delet|version|^(last|load|sync)/;

/** The doubt that such a column raises, if there is one. `free` holds the columns that may be a row's own identifier. */
export async function doubtFromOtherColumns(rows: KeyedRows, free: Column[]): Promise<string | undefined> {
  const { table, key, sampler } = rows;
  const { conflicts, conflictsIn } = await rows.uniqueness();
  for (const column of otherColumns(table, key)) {
    const name = plainName(table, column);
    const differ = `rows that share it differ in ${column.name}`;
    const isNamed =
      claimsUniqueness(table, column) > 0 || isChunkNumber(table, column) || NAMESPACE.test(name);
    if ((isNamed || placeInParent(table).includes(column)) && (await rows.splits(column)))
      return `${differ}, so they may be different things`;

    const differing = conflictsIn(column);
    if (differing === 0 || differing < conflicts / 2) continue;
    const hasEvidence = differing >= MIN_EVIDENCE;
    if (datesSnapshots(table, column, hasEvidence))
      return `${differ}: add that to the key if they are snapshots, but not if they are versions of one row`;
    if (OF_A_VERSION.test(name)) continue;
    if (isIntegral(column) && (hasEvidence || PLACE.test(name)) && (await countsRows(rows, column)))
      return `${differ}, which numbers them as the parts of one thing`;

    const isId =
      free.includes(column) &&
      /(id|key|sk|pk)$/.test(name) &&
      (isIdentifier(table, column) || name === 'uid');
    if (isId && (hasEvidence || claimsKey(table, column) > 1 || name === 'uid')) {
      const own = await sampler.keyedBy(table, [column]).uniqueness();
      if (own.rows === own.keys)
        return `${differ}, which is unique: it may be the key, or only number the rows`;
    }
  }
  return undefined;
}

/** Whether a column in which a key's rows differ may say what time each is about, where `prefer` would keep only one. */
function datesSnapshots(table: Table, column: Column, hasEvidence: boolean): boolean {
  const name = plainName(table, column);
  const stamp = updateStamp(table);
  const order = logOrder(table);
  if ((!stamp && order.length === 0) || column === stamp || OF_A_CHANGE.test(name)) return false;
  // In a change log, a date of any other name is one more thing that changes.
  const isLog = (stamp && !isMetadata(stamp)) || order.some((by) => /cdc|^__(?!hevo)/.test(by.name));
  const isDate = isTime(column) || /(date|day|week|month|quarter|year|period)$/.test(name);
  return PERIOD.test(name) || (isDate && hasEvidence && !isLog);
}

/** Whether it starts anew at 0 or 1 for nearly every key. One that is not named as a place must also leave no gap. */
async function countsRows(rows: KeyedRows, column: Column): Promise<boolean> {
  const { table, keys, sampler } = rows;
  const isGapless = PLACE.test(plainName(table, column))
    ? 'true'
    : 'max(n)::numeric - min(n) < count(DISTINCT n)';
  return sampler.measure(`
    SELECT to_json(greatest(count(*) FILTER (WHERE first = 0), count(*) FILTER (WHERE first = 1)) > 0.9 * count(*))
    FROM (
      SELECT CASE WHEN ${isGapless} THEN min(n) END AS first
      FROM ${await rows.sampled([{ column, alias: 'n' }])} GROUP BY ${aliases(keys)}
    ) by_key`);
}
