import { addedColumns, dimensionOf } from '../../../schema/rules.js';
import type { Dependency, Table } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import { col, cols, keysMatch, over, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased, innerJoin, leftJoin } from '../../sql/from.js';
import { TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, type Ctes, type Query } from '../../sql/queries.js';
import { boxOf } from '../candidates.js';
import { preparedRows } from './rows.js';

/** Prepared rows in which a key's values are its candidates, those that its dependencies give it included. */
export interface CandidateRows {
  readonly rows: Sql;
  /** With dependencies, a row that stands alone becomes several too. This column then numbers each key and each such row. */
  readonly entity: string | undefined;
}

export function candidateRows(table: Table, ctes: Ctes): CandidateRows {
  const { key = [], rules } = table;
  if (!rules?.dependencies.length) return { rows: preparedRows(table), entity: undefined };
  const names = new Names(namesOf([...table.columns, ...key]));
  const [serial, entity] = [names.fresh('serial'), names.fresh('entity')];
  const parts = key.map(({ name }) => col(name));
  const alone = when(key.length > 0 ? sql`num_nulls(${parts}) > 0` : TRUE, col(serial));
  const numbered = select({
    columns: [star(), as(over(sql`row_number()`), serial)],
    from: [aliased(preparedRows(table), 'prepared')],
  });
  const first = ctes.add(
    `${table.name}_rows`,
    'The prepared rows, with a number for each key and for each row that stands alone.',
    select({
      columns: [star(), as(over(sql`dense_rank()`, { orderBy: [...parts, alone] }), entity)],
      from: [aliased(numbered, 'numbered')],
    }),
    'MATERIALIZED',
  );
  const rows = rules.dependencies.reduce(
    (before, dependency) =>
      ctes.add(
        `${table.name}_rows`,
        "The same, with the candidates of every value that a dependency's key may have.",
        applied(table, dependency, before, entity),
      ),
    first,
  );
  return { rows, entity };
}

function applied(table: Table, dependency: Dependency, rows: Sql, entity: string): Query {
  const { key, columns } = dependency;
  const sameEntity = (left: string, right: string): Sql => sql`${col(left, entity)} = ${col(right, entity)}`;
  const partOf = (index: number): string => `part_${index + 1}`;
  const values = key.map(({ name }, index) => col(partOf(index), name));
  const combinations = select({
    distinct: true,
    columns: [col(partOf(0), entity), ...values],
    from: key.map((_, index) => {
      const part = aliased(rows, partOf(index));
      return index === 0 ? part : innerJoin(part, sameEntity(partOf(0), partOf(index)));
    }),
    where: [sql`num_nulls(${values}) = 0`],
  });
  const voted = columns.map((column) => {
    const array = boxOf(column, { table }).candidates(col('voters', column.name));
    return as(sql`unnest(${array})`, column.name);
  });
  const candidates = select({
    columns: [...cols('voters', key), ...voted],
    from: [aliased(preparedRows(dimensionOf(table, dependency)), 'voters')],
    groupBy: cols('voters', key),
  });
  const cells = [...table.columns, ...addedColumns(table)].map((column) => {
    const own = col('own', column.name);
    if (!columns.includes(column)) return own;
    const given = boxOf(column, { table }).unpack(col('given', column.name));
    return as(when(sql`${col('keyed', entity)} IS NULL`, own, given), column.name);
  });
  return select({
    columns: [col('own', entity), ...cells],
    from: [
      aliased(rows, 'own'),
      leftJoin(aliased(combinations, 'keyed'), sameEntity('keyed', 'own')),
      leftJoin(aliased(candidates, 'given'), ...keysMatch(key, cols('given', key), cols('keyed', key))),
    ],
  });
}
