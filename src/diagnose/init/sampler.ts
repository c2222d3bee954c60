import type { Session } from '../../catalog/session.js';
import type { Column, Table } from '../../schema/schema.js';
import { columnList, columnsOf, tableName } from '../../sql-text/quote.js';
import { aliases, allPresent, cellsOf, conflicts, numberedAs, otherColumns, type Aliased } from '../cells.js';
import { selectCell } from '../select.js';
import { isMetadata } from './loaders.js';
import type { TableJoin } from './types.js';

const SAMPLE_ROWS = 20_000;

export interface Uniqueness {
  /** The sample holds one key in this many, with all its rows. */
  readonly oneIn: number;
  readonly rows: number;
  readonly nullKeys: number;
  readonly keys: number;
  /** Keys whose rows disagree. */
  readonly conflicts: number;
  /** The same in one column outside the key. */
  readonly conflictsIn: (column: Column) => number;
}

export interface Containment {
  /** Sampled rows that have a value, and those of them whose value is in the other table. */
  readonly rows: number;
  readonly found: number;
  /** The distinct values among those that are not numbers. */
  readonly words: number;
}

/** Measures the data, each thing once. */
export class Sampler {
  private readonly measured = new Map<string, unknown>();

  constructor(private readonly session: Session) {}

  keyedBy(table: Table, key: readonly Column[]): KeyedRows {
    return new KeyedRows(table, key, this);
  }

  async containment({ from, via, to, key }: Omit<TableJoin, 'evidence'>): Promise<Containment> {
    const values = numberedAs(via, 'v');
    const percent = Math.min(100, (100 * SAMPLE_ROWS) / Math.max(1, await this.size(from)));
    const sample =
      'rpm'.includes(from.kind) && percent < 100 ? `TABLESAMPLE SYSTEM (${percent}) REPEATABLE (1)` : '';
    return this.measure(`
      WITH sample (${aliases(values)}) AS MATERIALIZED (
        SELECT ${columnList(via)} FROM ${tableName(from)} ${sample} LIMIT ${2 * SAMPLE_ROWS}
      ), found AS (
        SELECT v1, count(*) AS copies FROM sample WHERE (${aliases(values)}) IN (
          SELECT ${columnsOf('target', key).join(', ')} FROM ${tableName(to)} target
        ) GROUP BY ${aliases(values)}
      )
      SELECT json_build_object(
        'rows', (SELECT count(*) FROM sample WHERE ${allPresent(values)}),
        'found', coalesce(sum(copies), 0), 'words', count(*) FILTER (WHERE v1::text COLLATE "C" !~ '^-?[0-9. ]*$')
      ) FROM found`);
  }

  async size(table: Table): Promise<number> {
    return table.rows > 0 ? table.rows : this.measure(`SELECT count(*) FROM ${tableName(table)}`);
  }

  /** Runs a SELECT of one JSON cell. */
  async measure<T>(sql: string): Promise<T> {
    if (!this.measured.has(sql)) this.measured.set(sql, await selectCell(this.session, sql));
    return this.measured.get(sql) as T;
  }
}

/** A table's rows, grouped by columns that may be its key. */
export class KeyedRows {
  /** The key, by its aliases in our SQL. */
  readonly keys: readonly Aliased[];

  constructor(
    readonly table: Table,
    readonly key: readonly Column[],
    readonly sampler: Sampler,
  ) {
    this.keys = numberedAs(key, 'k');
  }

  /** A loader's metadata is no conflict. With an `order`, only the rows of each key that are greatest in it count. */
  async uniqueness(order: readonly Column[] = []): Promise<Uniqueness> {
    const { table, key, keys } = this;
    const oneIn = await this.oneIn();
    const cells = numberedAs(otherColumns(table, key), 'c');
    const ranked = numberedAs(order, 'o');
    // Rows with a NULL key have no hash, so they are sampled by their cells.
    const sampled = `coalesce(${hashOf(keys)}, hashtext(cells::text)) % ${oneIn} = 0`;
    const sample = `${cellsOf(table, [...keys, ...cells, ...ranked])} ${oneIn > 1 ? `WHERE ${sampled}` : ''}`;
    const newestFirst = ranked.map(({ alias }) => `${alias} DESC NULLS LAST`).join(', ');
    const newest = `(
      SELECT *, rank() OVER (PARTITION BY ${aliases(keys)} ORDER BY ${newestFirst}) AS place FROM ${sample}
    ) ranked WHERE place = 1`;
    const found = await this.sampler.measure<Omit<Uniqueness, 'conflictsIn'> & { byColumn: number[] }>(`
      WITH by_key AS MATERIALIZED (
        SELECT ${allPresent(keys)} AS whole, count(*) AS copies,
          ARRAY[${cells.map((cell) => (isMetadata(cell.column) ? 'false' : conflicts(cell))).join(', ')}]::boolean[] AS conflicts
        FROM ${order.length > 0 ? newest : sample}
        GROUP BY ${aliases(keys)}
      )
      SELECT json_build_object(
        'oneIn', ${oneIn}, 'rows', coalesce(sum(copies), 0), 'keys', count(*),
        'nullKeys', (SELECT coalesce(sum(copies), 0) FROM by_key WHERE NOT whole),
        'conflicts', count(*) FILTER (WHERE true = ANY (conflicts)),
        'byColumn', ARRAY[${cells.map((_, n) => `count(*) FILTER (WHERE conflicts[${n + 1}])`).join(', ')}]::bigint[]
      ) FROM by_key WHERE whole`);
    const byColumn = new Map(cells.map(({ column }, index) => [column, found.byColumn[index]]));
    return { ...found, conflictsIn: (column) => byColumn.get(column) ?? 0 };
  }

  /** Whether the rows of some key differ in `column`. A few such keys would escape a sample, so all are read. */
  splits(column: Column): Promise<boolean> {
    const { table, keys } = this;
    const cell = { column, alias: 'c' };
    return this.sampler.measure(`
      SELECT to_json(count(*) > 0) FROM (
        SELECT FROM ${cellsOf(table, [...keys, cell])} WHERE ${allPresent(keys)}
        GROUP BY ${aliases(keys)} HAVING ${conflicts(cell)}
      ) split`);
  }

  /**
   * A condition that picks whole keys by their hash. A sample of rows would seldom hold two of one key, and all
   * would look unique.
   */
  async someKeys(keys: readonly Pick<Aliased, 'alias'>[] = this.keys): Promise<string> {
    const oneIn = await this.oneIn();
    return oneIn > 1 ? `(${hashOf(keys)}) % ${oneIn} = 0` : allPresent(keys);
  }

  /** What follows FROM, to read the key and `cells` in the rows of `someKeys`. */
  async sampled(cells: readonly Aliased[]): Promise<string> {
    return `${cellsOf(this.table, [...this.keys, ...cells])} WHERE ${await this.someKeys()}`;
  }

  private async oneIn(): Promise<number> {
    return Math.ceil((await this.sampler.size(this.table)) / SAMPLE_ROWS) || 1;
  }
}

const hashOf = (keys: readonly Pick<Aliased, 'alias'>[]): string =>
  keys.map(({ alias }) => `hashtext(${alias}::text)::bigint`).join(' * 31 + ');

export const conflictShare = ({ conflicts, keys }: Uniqueness): number => (keys === 0 ? 0 : conflicts / keys);
