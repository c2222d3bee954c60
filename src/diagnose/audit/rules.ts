import { required } from '../../errors.js';
import { NO_RULES, withRules } from '../../schema/rules.js';
import type { Column, Rules, Table } from '../../schema/schema.js';
import { aliases, textArray, type Aliased } from '../cells.js';
import type { RepeatedKeys } from './repeated.js';

/** What the rules do to a table's conflicts. */

/** In the order in which they apply, but for `ignore`: no other rule should get credit for settling metadata. */
const STEPS = [
  'ignore',
  'clean',
  'unknown',
  'nullKeysEqual',
  'where',
  'period',
  'prefer',
  'fill',
  'majority',
] as const;

const isSet = (rule: Rules[keyof Rules]): boolean =>
  rule instanceof Map ? rule.size > 0 : Array.isArray(rule) ? rule.length > 0 : Boolean(rule);

/** Each rule that the table has, and the table as it is with only the rules before that one. */
export function stepsOf(table: Table): { rule: string; before: Table }[] {
  const { rules = NO_RULES } = table;
  let earlier = NO_RULES;
  return STEPS.filter((field) => table.key && isSet(rules[field])).map((field) => {
    const before = withRules(table, earlier);
    earlier = { ...earlier, [field]: rules[field] };
    return { rule: field === 'nullKeysEqual' ? 'null_keys' : field, before };
  });
}

/** An OverlapAudit, from `copies`. In the order of their starts, some row of such a key overlaps the one before. */
export function overlapsSql(repeated: RepeatedKeys, examples: number): string {
  const { table, entity, declared, cells } = repeated;
  const period = required(table.rules?.period);
  const cellOf = (end: Column): Aliased =>
    required([...declared, ...cells].find(({ column }) => column === end));
  const ends = [cellOf(period.from), cellOf(period.to)] as const;
  const [{ alias: from }, { alias: to }] = ends;
  const shown = (start: string, end: string): string =>
    `format('[%s, %s${period.inclusive ? ']' : ')'}', coalesce(${start}::text, '…'), coalesce(${end}::text, '…'))`;
  const compared = [...new Set([...entity, ...declared, ...repeated.compared, ...ends])];
  return `(
        WITH in_turn AS (
          SELECT *, row_number() OVER earlier > 1 AS follows, lag(${from}) OVER earlier AS started, lag(${to}) OVER earlier AS ended
          FROM (SELECT DISTINCT ${aliases(compared)} FROM ${repeated.cellsIn('copies')}) versions
          WINDOW earlier AS (PARTITION BY ${aliases(entity)} ORDER BY ${from} NULLS FIRST, ${to})
        ), overlapping AS (
          SELECT DISTINCT ON (${aliases(entity)}) * FROM in_turn
          WHERE follows AND (${from} ${period.inclusive ? '<=' : '<'} ended) IS NOT FALSE
          ORDER BY ${aliases(entity)}, ${from} NULLS FIRST
        )
        SELECT json_build_object('keys', (SELECT count(*) FROM overlapping), 'examples', ARRAY(
          SELECT json_build_object('key', ${keyText(repeated)},
            'candidates', ARRAY[${shown('started', 'ended')}, ${shown(from, to)}])
          FROM overlapping ORDER BY ${aliases(entity)} LIMIT ${examples})))`;
}

/** Under `null_keys: equal` a key may hold a NULL. */
export const keyText = ({ declared }: RepeatedKeys): string =>
  `array_replace(${textArray(declared)}, NULL, 'NULL')`;
