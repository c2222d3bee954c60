import { planBlock } from '../plan/block.js';
import { nested, select, unionAll } from '../sql/layout.js';
import { literal } from '../sql/quote.js';
import { Blame, widthName } from './blame.js';
import { array, EMPTY_ARRAY, keyTexts, object, texts } from './json.js';
import { emitRanges, type Question } from './ranges.js';
import { emitRanking, type Blamed } from './ranking.js';
import { chasedKey, MOST_VERSIONS, type Versions } from './versions.js';
import { NumberedWorlds } from './worlds.js';

/** One statement, so that the ranges and their causes are of one snapshot. */
export function emitWhy(question: Question, limit: number, guard: string): string {
  const {
    block: { groups },
    hints,
  } = question;
  const { ctes, ...ranges } = emitRanges(question);
  const widths = ranges.gauges.map(
    ({ width, shown }, index) => `${shown(`coalesce(sum(${width}), 0)`)} AS ${widthName(index)}`,
  );
  const totals = ctes.add(
    'totals',
    'The widths of the ranges, added up over the groups.',
    select({ columns: ['count(*) AS groups', ...widths], from: [ranges.relation] }),
    'MATERIALIZED',
  );

  const worlds = new NumberedWorlds(planBlock(groups, hints).facts, ctes);
  const blame = worlds.axes.length > 0 ? new Blame(groups, worlds, ranges, ctes) : undefined;
  const blamed = worlds.tables.flatMap((table) =>
    table.choices.flatMap((choice): Blamed[] =>
      blame ? [{ table, choice, relation: blame.of(table, choice) }] : [],
    ),
  );
  const ranking = { ranges, totals, groupColumns: groups.keys.length, limit };
  const findings = object({
    groupCount: 'groups',
    widths: texts(widths.map((_, index) => widthName(index))),
    total: blamed.map(({ relation }) => `(SELECT count(*) FROM ${relation})`).join(' + ') || '0',
    conflicts: blame ? emitRanking(blamed, ranking, ctes) : EMPTY_ARRAY,
    tooLarge: blame ? array(unionAll(worlds.tables.map(tooLargeKeys))) : EMPTY_ARRAY,
  });
  return ctes.before(select({ columns: [findings], from: [totals], where: [guard] }));
}

function tooLargeKeys({ plan, chase, count }: Versions): string {
  const found = object({
    table: `${literal(plan.table.name)}::text`,
    key: keyTexts(plan.table, chasedKey(plan)),
  });
  return nested(
    select({
      columns: [found],
      from: [`${chase} AS chase`],
      where: [`${count} > ${MOST_VERSIONS}`],
      orderBy: [`${count} DESC`],
      tail: ['LIMIT 5'],
    }),
  );
}
