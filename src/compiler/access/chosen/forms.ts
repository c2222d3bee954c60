import type { Column, Table } from '../../../schema/schema.js';
import { col, cols, infix, sql, type Sql } from '../../sql/expressions.js';
import { and, hasValue, lacksValue, not, or, when } from '../../sql/logic.js';
import { aliased, lateral, leftJoin } from '../../sql/from.js';
import { as, exists, select, unionAll, type Query } from '../../sql/queries.js';
import { mayBeRespelled, spellingOf } from './choice.js';
import { ADDRESS, RAW, type ChosenSource } from './source.js';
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

export const oneRowForEachKey = (source: ChosenSource, method: Method): Query =>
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
  { key }: ChosenSource,
  plain: (value: Sql) => Sql,
  composite: (value: Sql) => Sql,
): Sql[] {
  return key
    .filter(({ notNull }) => !notNull)
    .map(({ name, type }) => (type.sortable ? plain : composite)(col(RAW, name)));
}

const hasKey = (source: ChosenSource): Sql[] => testsOfKey(source, isNotNull, hasValue);

export const groupedKeys = (source: ChosenSource): Query => source.choose(RAW, hasKey(source));

function grouped(source: ChosenSource): Query {
  const lacksKey = testsOfKey(source, isNull, lacksValue);
  if (lacksKey.length === 0) return groupedKeys(source);
  return unionAll([
    groupedKeys(source),
    select({ columns: cols(RAW, source.columns), from: [source.cleaned(RAW)], where: [or(...lacksKey)] }),
  ]);
}

function probed(source: ChosenSource): Query {
  const { declaredKey = [], rules } = source.table;
  const place = (alias: string): Sql[] => [
    ...declaredKey.filter(mayBeRespelled).map((column) => spellingOf(column, col(alias, column.name))),
    ...cols(alias, ADDRESS),
  ];
  const hasEarlier = exists(
    source.cleaned('earlier', ADDRESS),
    ...sameKeyByIndex(source, 'earlier'),
    sql`(${place('earlier')}) < (${place(RAW)})`,
  );
  const cells = source.columns.map((column) => {
    const [own, chosen] = [col(RAW, column.name), col('chosen', column.name)];
    return declaredKey.includes(column) ? own : as(when(and(...hasKey(source)), chosen, own), column.name);
  });
  const lookup = leftJoin(
    lateral(aliased(source.choose('other', sameKeyByIndex(source, 'other')), 'chosen')),
  );
  const needsLookup = source.columns.length > declaredKey.length || rules?.period;
  return select({
    columns: cells,
    from: [source.cleaned(RAW, [...source.columns, ...ADDRESS]), ...(needsLookup ? [lookup] : [])],
    where: [not(hasEarlier)],
  });
}

/** Where NULLs are equal, the key is in an array, and no index is on that. */
function sameKeyByIndex({ key }: ChosenSource, alias: string): Sql[] {
  return key.map((part) => {
    const column: Column = part.added?.kind === 'nullable' ? part.added.column : part;
    const [left, right] = [col(alias, column.name), col(RAW, column.name)];
    const equal = infix(left, column.type.equals, right);
    return column === part ? equal : or(equal, and(isNull(left), isNull(right)));
  });
}
