import { required } from '../../errors.js';
import type { Column } from '../../schema/schema.js';
import { boxOf, isBoxed } from '../access/candidates.js';
import { keyName } from '../ir/block.js';
import { call, col, keysMatch, operand, over, quoted, sql, star, type Sql } from '../sql/expressions.js';
import { aliased, crossJoin, innerJoin } from '../sql/from.js';
import { when } from '../sql/logic.js';
import { as, select, unionAll, type Ctes, type Query } from '../sql/queries.js';
import { keyNames, swingName, widthName, type Blamed } from './blame.js';
import { arrayOf, asTexts, jsonObject, keyTexts } from './json.js';
import type { Ranges } from './ranges.js';
import { candidatesIn, chasedKey, varies } from './versions.js';

export interface RankingInput {
  readonly ranges: Ranges;
  /** A relation of one row, with each aggregate's whole width. */
  readonly totals: Sql;
  readonly groupColumns: number;
  readonly limit: number;
}

const GRAVEST_FIRST = [sql`share DESC`, sql`group_count DESC`];

/** An array of RankedConflict. Candidates and groups are spelled out only for those that make the cut. */
export function emitRanking(blamed: readonly Blamed[], ranking: RankingInput, ctes: Ctes): Sql {
  const ofChoices = unionAll(blamed.map((one, number) => leadersOf(one, number, ranking)));
  const first = select({
    columns: [star()],
    from: [ctes.add('leaders', 'The gravest conflicts of each column.', ofChoices)],
    orderBy: [...GRAVEST_FIRST, 'choice', 'place'],
    limit: operand(ranking.limit),
  });
  const keys = Array.from({ length: ranking.groupColumns }, (_, index) => col(keyName(index)));
  const groups = select({
    columns: [sql`to_json(${asTexts(keys)})`],
    from: [ranking.ranges.relation],
    where: [sql`group_number = ANY (first.group_numbers)`],
    orderBy: ['group_number'],
  });
  const conflict = jsonObject({
    schema: col('schema_name'),
    table: col('table_name'),
    key: col('key'),
    columns: col('columns'),
    candidates: col('candidates'),
    groupCount: col('group_count'),
    groups: arrayOf(groups),
    widths: col('widths'),
    share: sql`round(100 * share, 1)::text`,
  });
  return arrayOf(select({ columns: [conflict], from: [aliased(first, 'first')] }));
}

function leadersOf(
  { table, choice, relation }: Blamed,
  number: number,
  { ranges, totals, limit }: RankingInput,
): Query {
  const shares = ranges.gauges.map((_, index) => {
    const [swing, width] = [col(swingName(index)), col(widthName(index))];
    // An infinite swing has all of an infinite width.
    return when(sql`${swing} > 0`, when(sql`${swing} < ${width}`, sql`${swing} / ${width}`, 1));
  });
  const first = select({
    columns: [star('blamed'), as(sql`${call('greatest', 0, ...shares)}::numeric`, 'share')],
    from: [aliased(relation, 'blamed'), crossJoin(totals)],
    orderBy: [...GRAVEST_FIRST, ...keyNames(table)],
    limit: operand(limit),
  });

  const { plan } = table;
  const picked = (column: Column): Sql => {
    const value = boxOf(column, plan).unpack(sql`${candidatesIn(plan, column)}[pick]`);
    return isBoxed(column) ? sql`${value}::text` : value;
  };
  const ofVarying = (textOf: (column: Column) => Sql): Sql =>
    choice.columns
      .map((column) => when(varies(plan, column), asTexts([textOf(column)])))
      .reduce((left, right) => sql`${left} || ${right}`);
  const candidates = select({
    columns: [sql`to_json(${ofVarying(picked)})`],
    from: [aliased(sql`generate_subscripts(${candidatesIn(plan, required(choice.columns[0]))}, 1)`, 'pick')],
    orderBy: choice.columns.map(picked),
  });
  const key = keyNames(table).map((part) => col('first', part));
  const names = ofVarying((column) => quoted(column.name));
  const widths = asTexts(ranges.gauges.map((_, index) => col('first', swingName(index))));
  return select({
    columns: [
      as(operand(number), 'choice'),
      as(over(sql`row_number()`, { orderBy: key }), 'place'),
      as(sql`${quoted(plan.table.schema)}::text`, 'schema_name'),
      as(sql`${quoted(plan.table.name)}::text`, 'table_name'),
      as(keyTexts(plan.table, key), 'key'),
      as(names, 'columns'),
      as(arrayOf(candidates), 'candidates'),
      as(widths, 'widths'),
      ...['share', 'group_count', 'group_numbers'].map((name) => col('first', name)),
    ],
    from: [
      aliased(first, 'first'),
      innerJoin(aliased(table.chase, 'chase'), ...keysMatch(plan.key, chasedKey(plan), key)),
    ],
  });
}
