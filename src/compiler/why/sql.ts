import { planBlock } from '../plan/block.js';
import { col, quoted, sql, verbatim, ZERO, type Sql } from '../sql/expressions.js';
import { aliased } from '../sql/from.js';
import { printQuery } from '../sql/print.js';
import { as, select, unionAll, type Query } from '../sql/queries.js';
import { emitBlame, widthName } from './blame.js';
import { arrayOf, asTexts, EMPTY_ARRAY, jsonObject, keyTexts } from './json.js';
import { emitRanges, type Question } from './ranges.js';
import { emitRanking } from './ranking.js';
import { chasedKey, MOST_VERSIONS, type Versions } from './versions.js';
import { NumberedWorlds } from './worlds.js';

/** One statement, so that the ranges and their causes are of one snapshot. */
export function emitWhy(question: Question, limit: number, guard: string): string {
  const { groups } = question.block;
  const { ctes, ...ranges } = emitRanges(question);
  const widths = ranges.gauges.map(({ width, shown }, index) =>
    as(shown(sql`coalesce(sum(${width}), 0)`), widthName(index)),
  );
  const totals = ctes.add(
    'totals',
    'The widths of the ranges, added up over the groups.',
    select({ columns: [as(sql`count(*)`, 'groups'), ...widths], from: [ranges.relation] }),
    'MATERIALIZED',
  );

  const worlds = new NumberedWorlds(planBlock(groups, question.hints).facts, ctes);
  const blamed = emitBlame(groups, worlds, ranges, ctes);
  const ranking = { ranges, totals, groupColumns: groups.keys.length, limit };
  const counts = blamed.map(({ relation }): Sql => select({ columns: [sql`count(*)`], from: [relation] }));
  const hasChoices = blamed.length > 0;
  const findings = jsonObject({
    groupCount: col('groups'),
    widths: asTexts(widths.map(({ name }) => col(name))),
    total: hasChoices ? counts.reduce((sum, count) => sql`${sum} + ${count}`) : ZERO,
    conflicts: hasChoices ? emitRanking(blamed, ranking, ctes) : EMPTY_ARRAY,
    tooLarge: hasChoices ? arrayOf(unionAll(worlds.tables.map(tooLargeKeys))) : EMPTY_ARRAY,
  });
  return printQuery(ctes.before(select({ columns: [findings], from: [totals], where: [verbatim(guard)] })));
}

function tooLargeKeys({ plan, chase, count }: Versions): Query {
  const found = jsonObject({
    table: sql`${quoted(plan.table.name)}::text`,
    key: keyTexts(plan.table, chasedKey(plan)),
  });
  return select({
    columns: [found],
    from: [aliased(chase, 'chase')],
    where: [sql`${count} > ${MOST_VERSIONS}`],
    orderBy: [sql`${count} DESC`],
    limit: sql`5`,
  });
}
