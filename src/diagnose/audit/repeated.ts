import { cleanedText, comparedText, keysText } from '../../compiler/index.js';
import { comparesRows, entityKey } from '../../schema/rules.js';
import { needsChase, type Table } from '../../schema/schema.js';
import { changedKeys, storedKeys, type StoredChase } from '../../schema/stored.js';
import { columnList, columnsOf, keysEqual } from '../../sql-text/quote.js';
import { aliases, conflicts, numberedAs, otherColumns, withAliases, type Aliased } from '../cells.js';

/** The keys that have several rows. Only they can conflict, so only their cells are compared. */
export class RepeatedKeys {
  /** The effective key, and its part that names the thing: a history has a key for each stretch. */
  readonly keys: readonly Aliased[];
  readonly entity: readonly Aliased[];
  /** The key as users know it. */
  readonly declared: readonly Aliased[];
  readonly cells: readonly Aliased[];

  constructor(
    readonly table: Table,
    private readonly store?: StoredChase,
  ) {
    this.keys = numberedAs(table.key ?? [], 'k');
    this.entity = this.keys.slice(0, entityKey(table).length);
    this.declared = numberedAs(table.declaredKey ?? [], 'd');
    this.cells = numberedAs(otherColumns(table, table.declaredKey ?? []), 'c');
  }

  /** Those whose differences count. */
  get compared(): Aliased[] {
    return this.cells.filter(({ column }) => !this.table.rules?.ignore.includes(column));
  }

  /** Any relation of the table's rows, as a FROM item with our aliases. */
  cellsIn(rows: string): string {
    return withAliases(rows, [...this.keys, ...this.declared, ...this.cells]);
  }

  /**
   * Three CTEs: `copies`, their cleaned rows; `prepared`, what the rules leave of those; and `by_key`, with
   * `conflicts` and `present` for each cell. The table meets its keys in a plain subquery, which Citus can run on
   * each shard.
   */
  ctes(): string {
    const { table, keys, cells } = this;
    const key = entityKey(table);
    const sameKey = keysEqual(key, columnsOf('whole', key), columnsOf('repeated', key));
    const prepared = comparesRows(table)
      ? comparedText(table, table.columns, 'copies')
      : 'SELECT * FROM copies';
    // As an array, the stored keys are looked up in the table's index.
    const several = this.store ? keysText(table, 'several') : `(${this.several()})`;
    return `${this.store ? `several AS (${this.several()}), ` : ''}copies AS MATERIALIZED (
      SELECT whole.* FROM ${cleanedText(table)} whole JOIN ${several} repeated ON ${sameKey.join(' AND ')}
    ), prepared AS ${comparesRows(table) ? '' : 'NOT'} MATERIALIZED (
      ${prepared}
    ), by_key AS MATERIALIZED (
      SELECT ${aliases(keys)}, count(*) AS copies,
        ARRAY[${cells.map((cell) => this.conflicts(cell)).join(', ')}]::boolean[] AS conflicts,
        ARRAY[${cells.map(({ alias }) => `count(${alias})`).join(', ')}]::int[] AS present
      FROM ${this.cellsIn('prepared')} GROUP BY ${aliases(keys)}
    )`;
  }

  /** An aggregate over `by_key`. A history counts once, however many of its stretches pass. */
  count(condition = 'true = ANY (conflicts)'): string {
    const counted = this.table.rules?.period ? `DISTINCT ROW(${aliases(this.entity)})` : '*';
    return `count(${counted}) FILTER (WHERE ${condition})`;
  }

  private conflicts(cell: Aliased): string {
    if (!this.compared.includes(cell)) return 'false';
    const gaps = this.table.repairs === 'rows' ? ` OR count(${cell.alias}) NOT IN (0, count(*))` : '';
    return conflicts(cell) + gaps;
  }

  /** The store may name keys that have one row by now, which does no harm. */
  private several(): string {
    const { table, store } = this;
    const key = columnList(entityKey(table));
    if (store)
      return `SELECT ${key} FROM ${storedKeys(store.name)} UNION SELECT ${key} FROM ${changedKeys(store.name)} ORDER BY ${key}`;
    return `SELECT ${key} FROM ${cleanedText(table, { columns: [] })} source
      WHERE ${needsChase(table) ? `num_nulls(${key}) = 0` : 'false'} GROUP BY ${key} HAVING count(*) > 1`;
  }
}
