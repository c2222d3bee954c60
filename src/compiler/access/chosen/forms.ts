import { plainColumn } from '../../../schema/rules.js';
import type { Column, Table } from '../../../schema/schema.js';
import { col, cols, infix, sql, type Sql } from '../../sql/expressions.js';
import { and, hasValue, lacksValue, not, or, when } from '../../sql/logic.js';
import { aliased, lateral, leftJoin } from '../../sql/from.js';
import { as, exists, select, unionAll, type Query } from '../../sql/queries.js';
import { TableRows } from '../table-rows.js';
import { choose, mayBeRespelled, spellingOf } from './choice.js';
import { split, type Splitting } from './split.js';

/** Three ways to keep one row for each key. They differ in speed, never in the rows. */

export type Form =
  /** Groups only the keys with several rows. The others keep the table's statistics, and its indexes. */
  | 'split'
  /** Looks up the other rows of each row that is reached. Postgres joins and sorts it as it does a table. */
  | 'probed'
  /** Groups all the rows. Any condition on the key is applied first, and an index on it lets rows stream. */
  | 'grouped';

export interface Method extends Splitting {
  readonly form: Form;
}

export const oneRowForEachKey = (source: TableRows, method: Method): Query =>
  ({ split, probed, grouped })[method.form](source, method);

/** The form for reaching a few keys. `probed` needs rows with addresses, and takes the key from one of them. */
export function formForLookups({ kind, declaredKey = [], isDenied, repairs }: Table): Form {
  const spelled = declaredKey.filter(mayBeRespelled).length;
  return /[rpm]/.test(kind) && !isDenied && spelled <= (repairs === 'cells' ? 1 : 0) ? 'probed' : 'grouped';
}

const isNull = (value: Sql): Sql => sql`${value} IS NULL`;
const isNotNull = (value: Sql): Sql => sql`${value} IS NOT NULL`;

/** IS NULL would look inside a composite value. */
function testsOfKey(
  { entity, alias }: TableRows,
  plain: (value: Sql) => Sql,
  composite: (value: Sql) => Sql,
): Sql[] {
  return entity
    .filter(({ notNull }) => !notNull)
    .map(({ name, type }) => (type.sortable ? plain : composite)(col(alias, name)));
}

const hasKey = (source: TableRows): Sql[] => testsOfKey(source, isNotNull, hasValue);

export const groupedKeys = (source: TableRows): Query => choose(source, ...hasKey(source));

function grouped(source: TableRows): Query {
  const lacksKey = testsOfKey(source, isNull, lacksValue);
  if (lacksKey.length === 0) return groupedKeys(source);
  return unionAll([
    groupedKeys(source),
    select({ columns: cols(source.alias, source.columns), from: [source.item], where: [or(...lacksKey)] }),
  ]);
}

/** A stored row's address. Only the names matter. */
const ADDRESS = ['tableoid', 'ctid'].map((name) => plainColumn(name, 'int8'));

function probed(source: TableRows): Query {
  const { table, alias, columns } = source;
  const { declaredKey = [], rules } = table;
  const addressed = source.as(alias, [...columns, ...ADDRESS], {
    ...table,
    columns: [...table.columns, ...ADDRESS],
  });
  const place = (row: string): Sql[] => [
    ...declaredKey.filter(mayBeRespelled).map((column) => spellingOf(column, col(row, column.name))),
    ...cols(row, ADDRESS),
  ];
  const hasEarlier = exists(
    addressed.as('earlier', ADDRESS).item,
    ...sameKeyByIndex(source, 'earlier'),
    sql`(${place('earlier')}) < (${place(alias)})`,
  );
  const cells = columns.map((column) => {
    const [own, chosen] = [source.cell(column), col('chosen', column.name)];
    return declaredKey.includes(column) ? own : as(when(and(...hasKey(source)), chosen, own), column.name);
  });
  const lookup = leftJoin(
    lateral(aliased(choose(source.as('other'), ...sameKeyByIndex(source, 'other')), 'chosen')),
  );
  const needsLookup = columns.length > declaredKey.length || rules?.period;
  return select({
    columns: cells,
    from: [addressed.item, ...(needsLookup ? [lookup] : [])],
    where: [not(hasEarlier)],
  });
}

/** Where NULLs are equal, the key is in an array, and no index is on that. */
function sameKeyByIndex({ entity, alias }: TableRows, other: string): Sql[] {
  return entity.map((part) => {
    const column: Column = part.added?.kind === 'nullable' ? part.added.column : part;
    const [left, right] = [col(other, column.name), col(alias, column.name)];
    const equal = infix(left, column.type.equals, right);
    return column === part ? equal : or(equal, and(isNull(left), isNull(right)));
  });
}
