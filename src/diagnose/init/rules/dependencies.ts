import { required } from '../../../errors.js';
import type { Column, Table } from '../../../schema/schema.js';
import { ident, tableName } from '../../../sql-text/quote.js';
import { counted, number } from '../../../text/wording.js';
import { aliases, cellsOf, columnNames, MIN_EVIDENCE, numberedAs, textArray } from '../../cells.js';
import { dataColumns } from '../loaders.js';
import { describes, family, isIdentifier, plainName } from '../naming.js';
import { KeyedRows } from '../sampler.js';
import type { RuleGuess } from '../types.js';

/** `dependencies`: the dimensions inside a wide table, where its rows break them. */

const SAMPLE_ROWS = 5000;
const MOST_DETERMINANTS = 8;
/** The share of rows that may dissent from the commonest value among those with the same determinant. */
const MOST_DISSENT = 0.15;
const POSTAL = /zip|post(al)?code/;

/** How one column fares among the rows that share a value of another. */
interface Fit {
  readonly determinant: Column;
  readonly column: Column;
  /** The determinant's values that are in several rows, and those of them whose rows disagree. */
  readonly values: number;
  readonly conflicts: number;
  /** Their rows after the first, which could dissent, and those that do. */
  readonly rows: number;
  readonly dissent: number;
  /** The share of rows that lack the column's commonest value: the dissent if nothing determined it. */
  readonly variety: number;
}

export async function guessDependencies(rows: KeyedRows): Promise<RuleGuess[]> {
  const { table, key } = rows;
  const free = dataColumns(table, key).filter(family);
  const determinants = [...(key.length > 1 ? key : []), ...free]
    .filter((column) => namedLikeKey(table, column) > 0 || family(column) === 'text')
    .toSorted((a, b) => namedLikeKey(table, b) - namedLikeKey(table, a))
    .slice(0, MOST_DETERMINANTS);

  const fits: Fit[] = [];
  for (const determinant of determinants) {
    // A price that is mostly the same for a product is no attribute of it.
    const isAttribute = (column: Column): boolean =>
      family(column) === 'text' || isIdentifier(table, column) || describes(table, column, determinant);
    const columns = free.filter((column) => column !== determinant && isAttribute(column));
    if (columns.length > 0) fits.push(...(await measureFits(rows, determinant, columns)));
  }

  const chosen = oneForEachColumn(
    table,
    fits.filter((fit) => nearlyHolds(table, fit)),
  );
  return determinants.flatMap((determinant): RuleGuess[] => {
    const own = chosen.filter((fit) => fit.determinant === determinant);
    const broken = own.filter(({ conflicts }) => conflicts > 0);
    if (broken.length === 0) return [];
    const columns = table.columns.filter((column) => own.some((fit) => fit.column === column));
    const exceptions = broken.map(({ column, conflicts }) => `${number(conflicts)} in ${column.name}`);
    const values = counted(Math.max(...own.map((fit) => fit.values)), 'repeated value');
    return [
      {
        rule: { name: 'dependencies', items: [{ key: [determinant.name], columns: columnNames(columns) }] },
        evidence: `rows with the same ${determinant.name} nearly always agree; of ${values}, these conflict: ${exceptions.join(', ')}`,
        doubt: 'right only if those are errors, and not changes over time',
      },
    ];
  });
}

function namedLikeKey(table: Table, column: Column): number {
  const hasAttributes = table.columns.some((other) => describes(table, other, column));
  const isKey = isIdentifier(table, column) || POSTAL.test(plainName(table, column));
  return 2 * Number(isKey) + Number(hasAttributes);
}

const dissentOf = ({ dissent, rows }: Fit): number => dissent / rows;

function nearlyHolds(table: Table, fit: Fit): boolean {
  // A name that is in two rows here and there is more likely a thing entered twice.
  const isGrouping = namedLikeKey(table, fit.determinant) > 0 || fit.rows >= 2 * fit.values;
  return (
    isGrouping && fit.values >= MIN_EVIDENCE && dissentOf(fit) <= Math.min(MOST_DISSENT, fit.variety / 3)
  );
}

/** A column may have one determinant, and none may come to depend on itself. */
function oneForEachColumn(table: Table, fits: readonly Fit[]): Fit[] {
  const merit = ({ column, determinant }: Fit): number =>
    4 * Number(describes(table, column, determinant)) + namedLikeKey(table, determinant);
  const chosen = new Map<Column, Fit>();
  const leadsTo = (column: Column | undefined, target: Column): boolean =>
    column !== undefined && (column === target || leadsTo(chosen.get(column)?.determinant, target));
  for (const fit of fits.toSorted((a, b) => merit(b) - merit(a) || dissentOf(a) - dissentOf(b))) {
    // A name follows from an identifier, and not the other way round.
    const isBackwards = namedLikeKey(table, fit.column) > namedLikeKey(table, fit.determinant);
    if (chosen.has(fit.column) || isBackwards || leadsTo(fit.determinant, fit.column)) continue;
    chosen.set(fit.column, fit);
  }
  return [...chosen.values()];
}

async function measureFits(rows: KeyedRows, determinant: Column, columns: readonly Column[]): Promise<Fit[]> {
  const { table, keys, sampler } = rows;
  const cells = numberedAs(columns, 'c');
  const name = ident(determinant.name);
  // A large table gives all the rows of a few values, as a few rows of all values would have no pairs.
  const few =
    (await sampler.size(table)) > SAMPLE_ROWS
      ? `AND d IN (SELECT ${name} FROM ${tableName(table)} LIMIT ${SAMPLE_ROWS / 10})`
      : '';
  // Two versions of one row agree on nearly everything, so each key counts once.
  const once = keys.length > 0 ? `DISTINCT ON (${aliases(keys)})` : 'DISTINCT';
  const found = await sampler.measure<(Omit<Fit, 'determinant' | 'column'> & { n: number })[]>(`
    WITH sample AS MATERIALIZED (
      SELECT * FROM ${cellsOf(table, [{ column: determinant, alias: 'd' }, ...keys, ...cells])}
      WHERE d IS NOT NULL ${few} LIMIT ${SAMPLE_ROWS}
    ), votes AS MATERIALIZED (
      SELECT n, d, value, count(*) AS copies
      FROM (SELECT ${once} * FROM sample) once, unnest(${textArray(cells)}) WITH ORDINALITY AS cell (value, n)
      WHERE value IS NOT NULL GROUP BY n, d, value
    ), fits AS (
      SELECT n, count(*) AS values, count(*) FILTER (WHERE most < copies) AS conflicts,
        sum(copies - 1) AS rows, sum(copies - most) AS dissent
      FROM (SELECT n, sum(copies) AS copies, max(copies) AS most FROM votes GROUP BY n, d) by_value
      WHERE copies > 1 GROUP BY n
    ), varieties AS (
      SELECT n, 1 - max(copies) / sum(copies) AS variety
      FROM (SELECT n, sum(copies) AS copies FROM votes GROUP BY n, value) by_value GROUP BY n
    )
    SELECT to_json(ARRAY(SELECT to_json(fit) FROM (SELECT * FROM fits JOIN varieties USING (n) ORDER BY n) fit))`);
  return found.map(({ n, ...fit }) => ({ ...fit, determinant, column: required(columns[n - 1]) }));
}
