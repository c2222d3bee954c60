import { required } from '../../errors.js';
import type { Column } from '../../schema/schema.js';
import { Names } from '../../sql-text/identifiers.js';
import { boxOf } from '../access/candidates.js';
import { arrayName, withKey } from '../access/sources/chased.js';
import { tableSource } from '../access/sources/choose.js';
import { conditionsOf } from '../access/sources/prefilter.js';
import { expectMostToPass } from '../access/steering.js';
import { countingTo } from '../emit/general/enumerate.js';
import { optionRelations, valuesOfFields, type OptionField, type Options } from '../emit/star/options.js';
import { guardsFirst } from '../ir/fallible.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../plan/tables.js';
import { col, cols, ONE, product, sql, ZERO, type Sql } from '../sql/expressions.js';
import { toSql } from '../sql/from-parse-tree.js';
import { aliased, crossJoin, lateral } from '../sql/from.js';
import { and, FALSE, when } from '../sql/logic.js';
import { as, namesOf, select, type Ctes } from '../sql/queries.js';

/** A key with more combinations of candidates than this is reported, and not weighed. */
export const MOST_VERSIONS = 100_000;

/** One thing that a repair picks for a key: a cell, or under `repairs: rows` a row. */
export interface KeyChoice {
  readonly columns: readonly Column[];
  /** The fields that hold the number of the candidate that was picked, and how many there are. */
  readonly pick: string;
  readonly size: string;
}

/**
 * A table's options, with one for each combination of a key's candidates: 2 cities and 3 prices make 6 versions. A
 * query's own SQL merges the candidates that it cannot tell apart, but to lay blame we must know which was picked.
 */
export interface Versions extends Options {
  readonly choices: readonly KeyChoice[];
  /** For each foreign key that leads to other conflicts, the field that says whether its candidates differ. */
  readonly foreignKeys: ReadonlyMap<Column, string>;
  /** The relation of candidates, to be read as `chase`, and the number of versions of one of its keys. */
  readonly chase: Sql;
  readonly count: Sql;
}

export const chasedKey = ({ key }: TablePlan): Sql[] => cols('chase', key);

export const candidatesIn = (plan: TablePlan, column: Column): Sql => col('chase', arrayName(plan, column));

export const varies = (plan: TablePlan, column: Column): Sql =>
  boxOf(column, plan).varies(candidatesIn(plan, column));

export function emitVersions(plan: TablePlan, facts: FactsPlan, ctes: Ctes): Versions {
  const [{ alias }] = plan.roles;
  const names = new Names(plan.table.columns.map((column) => column.name));
  const choices = plan.parts
    .flatMap(({ columns }) => (plan.table.repairs === 'rows' ? [columns] : columns.map((column) => [column])))
    .map((columns): KeyChoice => ({ columns, pick: names.fresh('pick'), size: names.fresh('size') }));
  const foreignKeys = new Map(
    plan.parts.flatMap((part) => part.links).map((link) => [link, names.fresh('forks')]),
  );
  const [option, share] = [names.fresh('option'), names.fresh('share')];

  // A version's number is read as digits, one for each choice: with sizes 2 and 3, version 4 picks 2 and 2.
  const sizes = choices.map(({ columns }) => sql`cardinality(${candidatesIn(plan, required(columns[0]))})`);
  const number = sql`version.number::integer`;
  const digit = (index: number): Sql => {
    const shifted = sizes.slice(0, index).reduce((rest, size) => sql`${rest} / ${size}`, sql`${number} - 1`);
    return sql`${shifted} % ${required(sizes[index])} + 1`;
  };
  const count = product(sql`1::float8`, ...sizes);
  const fields: OptionField[] = [
    { name: option, type: 'integer', ofSingleRow: ZERO, ofOption: number },
    { name: share, type: 'float8', ofSingleRow: sql`1::float8`, ofOption: sql`1 / ${count}` },
    ...choices.flatMap(({ pick, size }, index) => [
      { name: pick, type: 'integer', ofSingleRow: ONE, ofOption: digit(index) },
      { name: size, type: 'integer', ofSingleRow: ONE, ofOption: required(sizes[index]) },
    ]),
    ...[...foreignKeys].map(([link, name]) => ({
      name,
      type: 'boolean',
      ofSingleRow: FALSE,
      ofOption: varies(plan, link),
    })),
  ];
  const picked = choices.flatMap(({ columns }, index) =>
    columns.map((column) =>
      as(boxOf(column, plan).unpack(sql`${candidatesIn(plan, column)}[${digit(index)}]`), column.name),
    ),
  );

  const source = tableSource(plan, ctes);
  const length = sql`${when(sql`${count} > ${MOST_VERSIONS}`, 0, count)}::integer`;
  const key = plan.key.filter((column) => !choices.some(({ columns }) => columns.includes(column)));
  const combinations = select({
    columns: [...cols('chase', key), ...picked, ...valuesOfFields(fields, 'ofOption')],
    from: [aliased(source.chase, 'chase'), crossJoin(lateral(countingTo(length, 'version')))],
  });
  const options = select({
    columns: [...cols(alias, withKey(plan, plan.carried)), ...namesOf(fields)],
    from: [aliased(combinations, alias)],
    where: [expectMostToPass(and(...guardsFirst(plan.filter, plan.roles).map(toSql)))],
  });
  const where = [...source.single.where, ...conditionsOf(testsOnRows(plan, facts))];
  const single = { columns: [], from: source.single.from, where };
  return {
    ...optionRelations(plan, facts, ctes, { single, options, added: fields }),
    fields: { option, share, forks: undefined },
    choices,
    foreignKeys,
    // A source of its own: on Citus, a CTE that is also read outside the shards is taken out of them.
    chase: tableSource(plan, ctes).chase,
    count,
  };
}
