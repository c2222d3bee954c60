import type { Column } from '../../../schema/schema.js';
import { literal } from '../../../sql-text/quote.js';
import { counted, number } from '../../../text/wording.js';
import { aliases, cellsOf, MIN_EVIDENCE, numberedAs, type Aliased } from '../../cells.js';
import { dataColumns } from '../loaders.js';
import { family } from '../naming.js';
import { KeyedRows } from '../sampler.js';
import type { RuleGuess } from '../types.js';
import { columnsOfValidity, validityOf } from '../validity.js';

/** `unknown`: values that stand for no value. */

const PLAIN = [
  '',
  'n/a',
  '#n/a',
  'n.a.',
  'null',
  '(null)',
  '<null>',
  '\\n',
  '(not set)',
  '(blank)',
  'undefined',
];
/** Each of these is a real value somewhere: NA is Namibia, and `none` a kind of discount. */
const AMBIGUOUS = [
  ...['na', 'nan', 'nil', 'none', '(none)', 'unknown', '(unknown)', 'missing', 'not set', 'not available'],
  ...['tbd', '-', '--', '?', '???'],
];
const IN_A_KEY = ['0', '-1', '00000000-0000-0000-0000-000000000000'];
const SUSPECTS: Readonly<Record<string, readonly string[]>> = {
  text: [...PLAIN, ...AMBIGUOUS],
  number: ['-999', '-9999'],
  date: ['0001-01-01', '1900-01-01', '1970-01-01'],
};

interface Placeholder {
  /** The column's place among those that were searched, from 1. */
  readonly n: number;
  readonly value: string;
  readonly rows: number;
  /** In a key: the different rows that it would merge. Elsewhere: the keys where it competes with a value. */
  readonly harm: number;
}

/** Dates go through JSON, which spells them alike under any DateStyle. */
const asText = ({ column, alias }: Aliased): string =>
  `${family(column) === 'date' ? `(to_json(${alias}) #>> '{}')` : `${alias}::text`} COLLATE "C"`;

const isSuspect = (cell: Aliased, more: readonly string[] = []): string =>
  `lower(btrim(${asText(cell)})) IN (${[...(SUSPECTS[family(cell.column) ?? ''] ?? []), ...more].map(literal).join(', ')})`;

const isPlain = ({ value }: Placeholder): boolean => PLAIN.includes(value.trim().toLowerCase());

/** Such a key merges all the rows that lack one. It is one key among many, so a sample would miss it. */
export async function placeholdersInKey(keyed: KeyedRows): Promise<RuleGuess[]> {
  const { table, key, keys, sampler } = keyed;
  const cells = numberedAs(dataColumns(table, key), 'c');
  const { rows, keys: distinct } = await keyed.uniqueness();
  const guesses: RuleGuess[] = [];
  for (const part of keys.filter(({ column }) => family(column))) {
    const found = await sampler.measure<Placeholder[]>(`
      SELECT to_json(ARRAY(
        SELECT json_build_object('n', 1, 'value', value, 'rows', sum(copies), 'harm', max(versions)) FROM (
          SELECT ${asText(part)} AS value, count(*) AS copies, count(DISTINCT ROW(${aliases(cells) || 'true'})) AS versions
          FROM ${cellsOf(table, [...keys, ...cells])} WHERE ${isSuspect(part, IN_A_KEY)} GROUP BY ${aliases(keys)}
        ) by_key GROUP BY value ORDER BY value))`);
    // Key 0 with a conflict is an ordinary key, unless it has far more rows than others do.
    const usual = Math.max(MIN_EVIDENCE, (3 * rows) / Math.max(1, distinct));
    const isCrowded = ({ harm }: Placeholder): boolean => harm >= usual;
    // A part of a key may well be empty, as the variant of a product that has none.
    const isSure = (one: Placeholder): boolean => isCrowded(one) || (isPlain(one) && key.length === 1);
    const harmful = found.filter((one) => one.harm > 1 && (isSure(one) || !IN_A_KEY.includes(one.value)));
    const sure = harmful.filter(isSure);
    const shown = sure.length > 0 ? sure : harmful;
    if (shown.length === 0) continue;
    const merged = shown.reduce((sum, one) => sum + one.rows, 0);
    const evidence = `${counted(merged, 'row')} with such a key would be taken for versions of each other`;
    guesses.push(
      unknown(part.column, shown, evidence, sure.length > 0 ? undefined : 'it may be a real value'),
    );
  }
  return guesses;
}

export async function placeholdersOutsideKey(keyed: KeyedRows): Promise<RuleGuess[]> {
  const { table, key, keys, sampler } = keyed;
  const dates = columnsOfValidity(validityOf(table));
  const isSearched = (column: Column): boolean =>
    (family(column) ?? '') in SUSPECTS && !dates.includes(column);
  const cells = numberedAs(dataColumns(table, key).filter(isSearched), 'c');
  if (cells.length === 0) return [];
  const found = await sampler.measure<Placeholder[]>(`
    WITH sample AS MATERIALIZED (
      SELECT * FROM ${await keyed.sampled(cells)}
    ), by_key AS (
      SELECT n, array_agg(value) FILTER (WHERE suspect) AS suspects, NOT bool_and(suspect) AS has_value
      FROM sample, LATERAL (
        VALUES ${cells.map((cell, index) => `(${index + 1}, ${asText(cell)}, ${isSuspect(cell)})`).join(', ')}
      ) cell (n, value, suspect)
      WHERE (${aliases(keys)}) IN (SELECT ${aliases(keys)} FROM sample WHERE ${cells.map((cell) => isSuspect(cell)).join(' OR ')})
      GROUP BY ${aliases(keys)}, n
    )
    SELECT to_json(ARRAY(
      SELECT json_build_object('n', n, 'value', value, 'rows', count(*), 'harm', count(*) FILTER (WHERE has_value))
      FROM by_key, unnest(suspects) value GROUP BY n, value ORDER BY n, value))`);

  const { rows } = await keyed.uniqueness();
  return cells.flatMap(({ column }, index): RuleGuess[] => {
    const own = found.filter((one) => one.n === index + 1);
    const frequent = own.filter((one) => one.harm > 0 || one.rows >= Math.max(3, rows / 100));
    // It changes what queries see, so it is on only where it keeps a placeholder from passing for a candidate.
    const isSure = frequent.some((one) => isPlain(one) && one.harm > 0);
    const shown = isSure ? own.filter(isPlain) : frequent;
    if (shown.length === 0) return [];
    const total = (figure: 'rows' | 'harm'): number => shown.reduce((sum, one) => sum + one[figure], 0);
    const competing =
      total('harm') > 0 ? `, ${number(total('harm'))} of them against a real value of the same key` : '';
    const doubt = shown.every(isPlain) ? 'queries would see NULL there' : 'it may be a real value';
    const evidence = `in ${number(total('rows'))} of ${counted(rows, 'row')}${competing}`;
    return [unknown(column, shown, evidence, isSure ? undefined : doubt)];
  });
}

function unknown(column: Column, found: readonly Placeholder[], evidence: string, doubt?: string): RuleGuess {
  const value = found.map(({ value }) => value);
  return { rule: { name: 'unknown', column: column.name, value }, evidence, doubt };
}
