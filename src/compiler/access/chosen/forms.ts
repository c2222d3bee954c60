import { nested, select, unionAll } from '../../sql/layout.js';
import { or } from '../../sql/logic.js';
import type { Column, Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { mayBeRespelled, spellingOf } from './choice.js';
import { ADDRESS, RAW, type Source } from './source.js';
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

export const oneRowForEachKey = (source: Source, method: Method): string =>
  ({ split, probed, grouped })[method.form](source, method);

/** The form for reaching a few keys. `probed` needs rows with addresses, and takes the key from one of them. */
export function formForLookups({ kind, declaredKey = [], isDenied, repairs }: Table): Form {
  const spelled = declaredKey.filter(mayBeRespelled).length;
  return /[rpm]/.test(kind) && !isDenied && spelled <= (repairs === 'cells' ? 1 : 0) ? 'probed' : 'grouped';
}

/** IS NULL would look inside a composite value. */
function testsOfKey({ key }: Source, plain: string, composite: string): string[] {
  return key
    .filter(({ notNull }) => !notNull)
    .map(({ name, type }) => `${RAW}.${ident(name)} ${type.sortable ? plain : composite}`);
}

const hasKey = (source: Source): string[] => testsOfKey(source, 'IS NOT NULL', 'IS DISTINCT FROM NULL');

export const groupedKeys = (source: Source): string => source.choose(RAW, hasKey(source));

function grouped(source: Source): string {
  const lacksKey = testsOfKey(source, 'IS NULL', 'IS NOT DISTINCT FROM NULL');
  if (lacksKey.length === 0) return groupedKeys(source);
  return unionAll([
    nested(groupedKeys(source)),
    select({
      columns: columnsOf(RAW, source.columns),
      from: [source.cleaned(RAW)],
      where: [or(...lacksKey)],
    }),
  ]);
}

function probed(source: Source): string {
  const { declaredKey = [], rules } = source.table;
  const place = (alias: string): string =>
    [
      ...declaredKey
        .filter(mayBeRespelled)
        .map((column) => spellingOf(column, `${alias}.${ident(column.name)}`)),
      ...columnsOf(alias, ADDRESS),
    ].join(', ');
  const earlier = select({
    columns: [],
    from: [source.cleaned('earlier', ADDRESS)],
    where: [...sameKeyByIndex(source, 'earlier'), `(${place('earlier')}) < (${place(RAW)})`],
  });
  const isKeyed = hasKey(source).join(' AND ');
  const cell = (column: Column): string => {
    const [own, chosen] = [`${RAW}.${ident(column.name)}`, `chosen.${ident(column.name)}`];
    if (declaredKey.includes(column)) return own;
    return isKeyed ? `CASE WHEN ${isKeyed} THEN ${chosen} ELSE ${own} END AS ${ident(column.name)}` : chosen;
  };
  const lookup = `LEFT JOIN LATERAL ${nested(source.choose('other', sameKeyByIndex(source, 'other')))} AS chosen ON true`;
  const needsLookup = source.columns.length > declaredKey.length || rules?.period;
  return select({
    columns: source.columns.map(cell),
    from: [source.cleaned(RAW, [...source.columns, ...ADDRESS]), ...(needsLookup ? [lookup] : [])],
    where: [`NOT EXISTS ${nested(earlier)}`],
  });
}

/** Where NULLs are equal, the key is in an array, and no index is on that. */
function sameKeyByIndex({ key }: Source, alias: string): string[] {
  return key.map((part) => {
    const column = part.added?.kind === 'nullable' ? part.added.column : part;
    const [left, right] = [`${alias}.${ident(column.name)}`, `${RAW}.${ident(column.name)}`];
    const equal = `${left} ${column.type.equals} ${right}`;
    return column === part ? equal : `(${equal} OR ${left} IS NULL AND ${right} IS NULL)`;
  });
}
