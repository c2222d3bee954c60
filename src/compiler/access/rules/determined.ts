import { Names } from '../../names.js';
import { addedColumns, dimensionOf, type Dependency } from '../../rules.js';
import type { Table } from '../../schema.js';
import { columnsOf, ident, keysEqual } from '../../sql/quote.js';
import { boxOf } from '../candidates.js';
import { nested, select, type Ctes } from '../../sql/layout.js';
import { when } from '../../sql/logic.js';
import { preparedRows } from './rows.js';

/** Prepared rows in which a key's values are its candidates, those that its dependencies give it included. */
export interface CandidateRows {
  /** A FROM item without an alias. */
  readonly rows: string;
  /** With dependencies, a row that stands alone becomes several too. This column then numbers each key and each such row. */
  readonly entity: string | undefined;
}

export function candidateRows(table: Table, ctes: Ctes): CandidateRows {
  const { key = [], rules } = table;
  if (!rules?.dependencies.length) return { rows: preparedRows(table), entity: undefined };
  const names = new Names([...table.columns, ...key].map(({ name }) => name));
  const [serial, entity] = [names.fresh('serial'), names.fresh('entity')];
  const parts = key.map(({ name }) => ident(name));
  const alone = when(key.length > 0 ? `num_nulls(${parts.join(', ')}) > 0` : 'true', serial);
  const numbered = select({
    columns: ['*', `row_number() OVER () AS ${serial}`],
    from: [`${preparedRows(table)} AS prepared`],
  });
  const first = ctes.add(
    `${table.name}_rows`,
    'The prepared rows, with a number for each key and for each row that stands alone.',
    select({
      columns: ['*', `dense_rank() OVER (ORDER BY ${[...parts, alone].join(', ')}) AS ${entity}`],
      from: [`${nested(numbered)} AS numbered`],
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

function applied(table: Table, dependency: Dependency, rows: string, entity: string): string {
  const { key, columns } = dependency;
  const values = key.map(({ name }, part) => `part_${part + 1}.${ident(name)}`);
  const combinations = select({
    distinct: true,
    columns: [entity, ...values],
    from: key.map((_, part) =>
      part === 0 ? `${rows} AS part_1` : `JOIN ${rows} AS part_${part + 1} USING (${entity})`,
    ),
    where: [`num_nulls(${values.join(', ')}) = 0`],
  });
  const candidates = select({
    columns: [
      ...columnsOf('voters', key),
      ...columns.map(
        (c) => `unnest(${boxOf(c, { table }).candidates(`voters.${ident(c.name)}`)}) AS ${ident(c.name)}`,
      ),
    ],
    from: [`${preparedRows(dimensionOf(table, dependency))} AS voters`],
    groupBy: columnsOf('voters', key),
  });
  const cells = [...table.columns, ...addedColumns(table)].map((column) => {
    const name = ident(column.name);
    if (!columns.includes(column)) return `own.${name}`;
    return `${when(`keyed.${entity} IS NULL`, `own.${name}`, boxOf(column, { table }).unpack(`given.${name}`))} AS ${name}`;
  });
  return select({
    columns: [`own.${entity}`, ...cells],
    from: [
      `${rows} AS own`,
      `LEFT JOIN ${nested(combinations)} AS keyed ON keyed.${entity} = own.${entity}`,
      `LEFT JOIN ${nested(candidates)} AS given ON ${keysEqual(key, columnsOf('given', key), columnsOf('keyed', key)).join(' AND ')}`,
    ],
  });
}
