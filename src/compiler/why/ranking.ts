import { keyName } from '../ir/block.js';
import { nested, select, unionAll, type Ctes } from '../sql/layout.js';
import { and, when } from '../sql/logic.js';
import { required } from '../faults.js';
import type { Column } from '../schema.js';
import { keysEqual, literal } from '../sql/quote.js';
import { keyNames, swingName, widthName } from './blame.js';
import { array, keyTexts, object, texts } from './json.js';
import type { Ranges } from './ranges.js';
import { candidatesIn, chasedKey, varies, type Choice, type Versions } from './versions.js';
import { boxOf, isBoxed } from '../access/candidates.js';

/** The keys for which one choice matters. */
export interface Blamed {
  readonly table: Versions;
  readonly choice: Choice;
  readonly relation: string;
}

export interface Ranking {
  readonly ranges: Ranges;
  /** A relation of one row, with each aggregate's whole width. */
  readonly totals: string;
  readonly groupColumns: number;
  readonly limit: number;
}

const GRAVEST_FIRST = ['share DESC', 'group_count DESC'];

/** An array of RankedConflict. Candidates and groups are spelled out only for those that make the cut. */
export function emitRanking(blamed: readonly Blamed[], ranking: Ranking, ctes: Ctes): string {
  const first = select({
    columns: ['*'],
    from: [
      ctes.add(
        'leaders',
        'The gravest conflicts of each column.',
        unionAll(blamed.map((one, number) => leadersOf(one, number, ranking))),
      ),
    ],
    orderBy: [...GRAVEST_FIRST, 'choice', 'place'],
    tail: [`LIMIT ${ranking.limit}`],
  });
  const groups = select({
    columns: [
      `to_json(${texts(Array.from({ length: ranking.groupColumns }, (_, index) => keyName(index)))})`,
    ],
    from: [ranking.ranges.relation],
    where: ['group_number = ANY (first.group_numbers)'],
    orderBy: ['group_number'],
  });
  const conflict = object({
    schema: 'schema_name',
    table: 'table_name',
    key: 'key',
    columns: 'columns',
    candidates: 'candidates',
    groupCount: 'group_count',
    groups: array(groups),
    widths: 'widths',
    share: 'round(100 * share, 1)::text',
  });
  return array(select({ columns: [conflict], from: [`${nested(first)} AS first`] }));
}

function leadersOf(
  { table, choice, relation }: Blamed,
  number: number,
  { ranges, totals, limit }: Ranking,
): string {
  const shares = ranges.gauges.map((_, index) => {
    const [swing, width] = [swingName(index), widthName(index)];
    // An infinite swing has all of an infinite width.
    return when(`${swing} > 0`, when(`${swing} < ${width}`, `${swing} / ${width}`, '1'));
  });
  const first = select({
    columns: ['blamed.*', `greatest(${['0', ...shares].join(', ')})::numeric AS share`],
    from: [`${relation} AS blamed`, `CROSS JOIN ${totals}`],
    orderBy: [...GRAVEST_FIRST, ...keyNames(table)],
    tail: [`LIMIT ${limit}`],
  });

  const { plan } = table;
  const picked = (column: Column): string => {
    const value = boxOf(column, plan).unpack(`${candidatesIn(plan, column)}[pick]`);
    return isBoxed(column) ? `${value}::text` : value;
  };
  const ofVarying = (sql: (column: Column) => string): string =>
    choice.columns.map((column) => when(varies(plan, column), texts([sql(column)]))).join(' || ');
  const candidates = select({
    columns: [`to_json(${ofVarying(picked)})`],
    from: [`generate_subscripts(${candidatesIn(plan, required(choice.columns[0]))}, 1) AS pick`],
    orderBy: choice.columns.map(picked),
  });
  const key = keyNames(table).map((part) => `first.${part}`);
  const sameKey = keysEqual(plan.key, chasedKey(plan), key);
  return select({
    columns: [
      `${number} AS choice`,
      `row_number() OVER (ORDER BY ${key.join(', ')}) AS place`,
      `${literal(table.plan.table.schema)}::text AS schema_name`,
      `${literal(table.plan.table.name)}::text AS table_name`,
      `${keyTexts(plan.table, key)} AS key`,
      `${ofVarying((column) => literal(column.name))} AS columns`,
      `${array(candidates)} AS candidates`,
      `${texts(ranges.gauges.map((_, index) => `first.${swingName(index)}`))} AS widths`,
      'first.share, first.group_count, first.group_numbers',
    ],
    from: [`${nested(first)} AS first`, `JOIN ${table.chase} AS chase ON ${and(...sameKey)}`],
  });
}
