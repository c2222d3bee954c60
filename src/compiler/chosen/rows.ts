import type { Repairs } from '../../config/types.js';
import { nested, select, unionAll } from '../emit/layout.js';
import { or } from '../emit/logic.js';
import { required } from '../faults.js';
import type { Column, Table } from '../schema.js';
import { columnsOf, ident, keysEqual, tableName } from '../sql.js';
import { changedKeys, storedKeys, type StoredChase } from '../stored.js';
import { chooseAmong, hasSpellings, spellingOf } from './choice.js';

/** A table's chosen rows, as one SELECT. Its three forms differ in speed, never in the rows. */

export type Form =
  /** Groups all the rows. A condition on the key is applied first, and an index on it lets rows stream. */
  | 'grouped'
  /** Groups only the keys with several rows. For reading much of a large table. */
  | 'split'
  /** Looks up the other rows of each row that is reached. Postgres joins and sorts it as it does a table. */
  | 'probed';

export interface Request {
  readonly table: Table;
  readonly only: boolean;
  readonly read: readonly Column[];
  readonly repairs: Repairs;
  readonly store: StoredChase | undefined;
  /** Which work of `split` is done just once. That keeps the query's conditions out of it. */
  readonly keeps: 'nothing' | 'keys' | 'rows';
}

const RAW = 'raw';

export function chosenRows(request: Request, form: Form): string {
  const { table, read } = request;
  const key = required(table.key);
  const source = new Source(request, key);
  const columns = table.columns.filter((column) => key.includes(column) || read.includes(column));
  return { grouped, split, probed }[form](source, columns);
}

/** `probed` needs rows with addresses, and takes the key from one of them. */
export function canProbe({ kind, key = [], isDenied }: Table, repairs: Repairs): boolean {
  return /[rpm]/.test(kind) && !isDenied && key.filter(hasSpellings).length <= (repairs === 'cells' ? 1 : 0);
}

class Source {
  constructor(
    readonly request: Request,
    readonly key: readonly Column[],
  ) {}

  as(alias: string): string {
    const { table, only } = this.request;
    return `${only ? 'ONLY ' : ''}${tableName(table)} AS ${alias}`;
  }

  sameKey(left: string, right: string): string[] {
    return keysEqual(this.key, columnsOf(left, this.key), columnsOf(right, this.key));
  }

  choose(columns: readonly Column[], where: readonly string[], alias = RAW): string {
    const { table, repairs } = this.request;
    const candidates = { alias, from: [this.as(alias)], where, key: this.key, columns: table.columns };
    return chooseAmong(candidates, columns, repairs);
  }
}

function grouped(source: Source, columns: readonly Column[]): string {
  const nullable = source.key.filter(({ notNull }) => !notNull);
  // IS NULL would look inside a composite value.
  const tests = (plain: string, composite: string): string[] =>
    nullable.map(({ name, type }) => `${RAW}.${ident(name)} ${type.sortable ? plain : composite}`);
  const keyed = source.choose(columns, tests('IS NOT NULL', 'IS DISTINCT FROM NULL'));
  if (nullable.length === 0) return keyed;
  const where = [or(...tests('IS NULL', 'IS NOT DISTINCT FROM NULL'))];
  return unionAll([
    nested(keyed),
    select({ columns: columnsOf(RAW, columns), from: [source.as(RAW)], where }),
  ]);
}

function split(source: Source, columns: readonly Column[]): string {
  const { store, keeps } = source.request;
  const key = columnsOf(RAW, source.key);
  const repeated = select({ columns: key, from: [source.as(RAW)], groupBy: key, having: ['count(*) > 1'] });
  const kept: string[] = [];
  const keep = (name: string, sql: string): string => {
    kept.push(`${name} AS MATERIALIZED ${nested(sql)}`);
    return name;
  };
  const lists = store
    ? [storedKeys(store.name), changedKeys(store.name)]
    : [keeps === 'nothing' ? nested(repeated) : keep('repeated', repeated)];
  const isIn = (list: string): string =>
    `EXISTS ${nested(select({ columns: [], from: [`${list} AS repeated`], where: source.sameKey('repeated', RAW) }))}`;
  const keysOf = (list: string): string =>
    select({ columns: columnsOf('repeated', source.key), from: [`${list} AS repeated`] });

  const chosen = source.choose(columns, [
    isIn(store ? nested(unionAll(lists.map(keysOf))) : required(lists[0])),
  ]);
  const rows = unionAll([
    select({
      columns: columnsOf(RAW, columns),
      from: [source.as(RAW)],
      where: lists.map((list) => `NOT ${isIn(list)}`),
    }),
    keeps === 'rows' ? `TABLE ${keep('chosen', chosen)}` : nested(chosen),
  ]);
  return kept.length > 0 ? `WITH ${kept.join(',\n')}\n${rows}` : rows;
}

function probed(source: Source, columns: readonly Column[]): string {
  const { key } = source;
  const place = (alias: string): string =>
    [
      ...key.filter(hasSpellings).map((column) => spellingOf(column, `${alias}.${ident(column.name)}`)),
      `${alias}.tableoid`,
      `${alias}.ctid`,
    ].join(', ');
  const earlier = select({
    columns: [],
    from: [source.as('earlier')],
    where: [...source.sameKey('earlier', RAW), `(${place('earlier')}) < (${place(RAW)})`],
  });
  const hasKey = `chosen.${ident(required(key[0]).name)} IS DISTINCT FROM NULL`;
  const cell = (column: Column): string => {
    const name = ident(column.name);
    return key.includes(column)
      ? `${RAW}.${name}`
      : `CASE WHEN ${hasKey} THEN chosen.${name} ELSE ${RAW}.${name} END AS ${name}`;
  };
  const chosen = source.choose(columns, source.sameKey('other', RAW), 'other');
  const lookup = columns.length > key.length ? [`LEFT JOIN LATERAL ${nested(chosen)} AS chosen ON true`] : [];
  return select({
    columns: columns.map(cell),
    from: [source.as(RAW), ...lookup],
    where: [`NOT EXISTS ${nested(earlier)}`],
  });
}
