import { keyName } from '../../compiler/bind/query.js';
import { preamble, type Typing } from '../../compiler/compile.js';
import { planGroups } from '../../compiler/emit/groups.js';
import { Ctes, nested, select, unionAll } from '../../compiler/emit/layout.js';
import { when } from '../../compiler/emit/logic.js';
import { literal } from '../../compiler/sql.js';
import { Blame, keyNames } from './blame.js';
import { emitRanges, type Question } from './ranges.js';
import type { RankedConflict } from './types.js';
import { candidatesIn, MOST_VERSIONS, varies, type Choice, type Versions } from './versions.js';
import { NumberedWorlds } from './worlds.js';

/** The one JSON cell that the statement returns. */
export interface Findings {
  readonly groupCount: number;
  readonly widths: readonly string[];
  readonly total: number;
  readonly conflicts: readonly RankedConflict[];
  /** Keys with too many versions to weigh. */
  readonly tooLarge: readonly Pick<RankedConflict, 'table' | 'key'>[];
}

/** The answer and the worlds chase the same tables: a CTE that both ask for is computed once. */
class SharedCtes extends Ctes {
  private readonly known = new Map<string, string>();

  override add(...[stem, body, mode]: Parameters<Ctes['add']>): string {
    const name = this.known.get(body) ?? super.add(stem, body, mode);
    this.known.set(body, name);
    return name;
  }
}

const texts = (values: readonly string[]): string =>
  `ARRAY[${values.map((value) => `(${value})::text COLLATE "C"`).join(', ')}]::text[]`;

const object = (fields: Readonly<Record<string, string>>): string =>
  `json_build_object${nested(
    Object.entries(fields)
      .map(([name, sql]) => `'${name}', ${sql}`)
      .join(',\n'),
  )}`;

const array = (query: string): string => `ARRAY${nested(query)}`;

/** One statement, so that the ranges and their causes are of one snapshot. */
export function emitWhy(question: Question, typing: Typing, limit: number): string {
  const { groups, repairs } = question;
  const ctes = new SharedCtes();
  ctes.add('starchase', preamble(typing));
  const ranges = emitRanges(question, ctes);
  const widths = ranges.gauges.map((_, index) => `width_${index + 1}`);
  const totals = ctes.add(
    'totals',
    select({
      columns: [
        'count(*) AS groups',
        ...ranges.gauges.map(({ width }, i) => `coalesce(sum(${width}), 0) AS ${widths[i]}`),
      ],
      from: [`${ranges.relation} AS ranges`],
    }),
    'MATERIALIZED',
  );

  const worlds = new NumberedWorlds(planGroups(groups, repairs), ctes);
  const choices = worlds.tables.flatMap((table) => table.choices.map((choice) => ({ table, choice })));
  const ranking = { totals, widths, limit };
  let [total, conflicts] = ['0', `'[]'::json`];
  if (choices.length > 0) {
    const blame = new Blame(groups, worlds, ranges, ctes);
    const blamed = choices.map(({ table, choice }, index) => {
      const relation = blame.of(table, choice);
      return { relation, leaders: leadersOf(relation, table, choice, index, ranking) };
    });
    const leaders = ctes.add('leaders', unionAll(blamed.map(({ leaders }) => leaders)));
    const labels = groups.keys.map((_, index) => `ranges.${keyName(index)}`);
    const named = select({
      columns: [`to_json(${texts(labels)})`],
      from: [
        'unnest(group_numbers) AS group_number',
        `JOIN ${ranges.relation} AS ranges USING (group_number)`,
      ],
      orderBy: ['group_number'],
    });
    const fields = {
      ...{
        schema: 'schema_name',
        table: 'table_name',
        key: 'key',
        columns: 'columns',
        candidates: 'candidates',
      },
      ...{ groupCount: 'group_count', groups: array(named), widths: 'widths' },
      share: 'round(100 * share, 1)::text',
    };
    const first = select({
      columns: ['*'],
      from: [leaders],
      orderBy: ['share DESC', 'group_count DESC', 'choice', 'place'],
      tail: [`LIMIT ${limit}`],
    });
    total = blamed.map(({ relation }) => `(SELECT count(*) FROM ${relation})`).join(' + ');
    conflicts = array(select({ columns: [object(fields)], from: [`${nested(first)} AS first`] }));
  }
  const tooLarge = worlds.tables.length > 0 ? array(unionAll(worlds.tables.map(tooLargeKeys))) : `'[]'::json`;
  const findings = object({
    groupCount: 'groups',
    widths: texts(widths.map(tidy)),
    total,
    conflicts,
    tooLarge,
  });
  return ctes.before(select({ columns: [findings], from: [totals] }));
}

/** A quotient has more digits than mean anything. */
const tidy = (figure: string): string =>
  when(`scale(${figure}) > 15`, `trim_scale(round(${figure}, 12))`, figure);

/** The first keys of one choice, with their candidates. */
function leadersOf(
  blamed: string,
  table: Versions,
  { columns }: Choice,
  number: number,
  { totals, widths, limit }: { totals: string; widths: readonly string[]; limit: number },
): string {
  const key = keyNames(table);
  const swings = widths.map((_, index) => `swing_${index + 1}`);
  // An infinite width is all due to an infinite swing.
  const shares = swings.map((swing, i) =>
    when(`${swing} > 0`, when(`${swing} < ${widths[i]}`, `${swing} / ${widths[i]}`, '1')),
  );
  const first = select({
    columns: ['blamed.*', `greatest(${['0', ...shares].join(', ')})::numeric AS share`],
    from: [`${blamed} AS blamed`, `CROSS JOIN ${totals}`],
    orderBy: ['share DESC', 'group_count DESC', ...key],
    tail: [`LIMIT ${limit}`],
  });
  const ofVarying = (sql: (column: Choice['columns'][number]) => string): string =>
    columns.map((column) => when(varies(column), texts([sql(column)]))).join(' || ');
  const candidates = select({
    columns: [`to_json(${ofVarying((column) => `${candidatesIn(column)}[pick]`)})`],
    from: [`generate_subscripts(${columns.slice(0, 1).map(candidatesIn).join()}, 1) AS pick`],
    orderBy: columns.map((column) => `${candidatesIn(column)}[pick]`),
  });
  const parts = key.map((part) => `first.${part}`);
  return select({
    columns: [
      ...[`${number} AS choice`, `row_number() OVER (ORDER BY ${parts.join(', ')}) AS place`],
      `${literal(table.plan.table.schema)}::text AS schema_name`,
      `${literal(table.plan.table.name)}::text AS table_name`,
      `${texts(parts)} AS key`,
      `${ofVarying((column) => literal(column.name))} AS columns`,
      `${array(candidates)} AS candidates`,
      `${texts(swings.map((swing) => tidy(`first.${swing}`)))} AS widths`,
      ...['first.share', 'first.group_count', 'first.group_numbers'],
    ],
    from: [
      `${nested(first)} AS first`,
      `JOIN ${table.chase} AS chase ON ${table.plan.key.map((column, i) => `${candidatesIn(column)} = ${parts[i]}`).join(' AND ')}`,
    ],
  });
}

function tooLargeKeys({ plan, chase, count }: Versions): string {
  return nested(
    select({
      columns: [
        object({ table: `${literal(plan.table.name)}::text`, key: texts(plan.key.map(candidatesIn)) }),
      ],
      from: [`${chase} AS chase`],
      where: [`${count} > ${MOST_VERSIONS}`],
      orderBy: [`${count} DESC`],
      tail: ['LIMIT 5'],
    }),
  );
}
