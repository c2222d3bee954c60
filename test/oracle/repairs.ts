import type pg from 'pg';
import { type Cell, quote, rowsByKey, type Table, versionsOf, type Warehouse } from './warehouse.js';

export interface Answer {
  fields: { name: string; type: number }[];
  rows: Cell[][];
}

/** For pg's `types` option: leaves every cell as Postgres printed it. */
export const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

type IsRead = (table: string, column: string) => boolean;

const columnsRead = (table: Table, isRead: IsRead) =>
  Object.keys(table.columns).filter((column) => isRead(table.name, column));

export function countRepairs({ tables, repairs }: Warehouse, isRead: IsRead) {
  return tables
    .flatMap((table) => rowsByKey(table).map((rows) => versionsOf(rows, columnsRead(table, isRead), repairs)))
    .reduce((count, versions) => count * versions.length, 1);
}

/**
 * Every repair of a warehouse, numbered in a mixed radix with one digit for each key. A statement runs on
 * all of them in one round trip: in a lateral join to the numbers, under CTEs that take the tables' names.
 * No stored row is read, so any connection that knows the column types will do.
 *
 * Each table gains a column `<name>_no`, which tells its keys apart across repairs.
 */
export class Repairs {
  count = 1;
  private readonly tables = new Map<string, string>();

  /** Columns that `isRead` rules out are NULL, so that their conflicts do not multiply the repairs. */
  constructor(
    private readonly pool: pg.Pool | pg.Client,
    warehouse: Warehouse,
    isRead: IsRead = () => true,
  ) {
    for (const table of warehouse.tables) {
      this.tables.set(table.name, this.tableSql(table, columnsRead(table, isRead), warehouse.repairs));
    }
    for (const [name, sql] of Object.entries(warehouse.views ?? {})) this.tables.set(name, sql);
  }

  /** The statement's rows in each repair, or in the first `count`. */
  async run(sql: string, values: unknown[] = [], count = this.count) {
    const text = `
      select repair, answer.*
      from generate_series(0, ${count - 1}) repair,
        lateral (with ${this.definitionsFor(sql)} select * from (${sql}) original) answer`;
    const result = await this.pool.query({ text, values, rowMode: 'array', types: AS_TEXT });
    const repairs = Array.from({ length: count }, (): Cell[][] => []);
    for (const [repair, ...row] of result.rows) repairs[Number(repair)].push(row);
    const fields = result.fields.slice(1).map((field) => ({ name: field.name, type: field.dataTypeID }));
    return { fields, repairs };
  }

  private definitionsFor(sql: string) {
    const needed: string[] = [];
    for (const [name, select] of [...this.tables].reverse()) {
      if (new RegExp(`\\b${name}\\b`).test(sql + needed.join())) needed.unshift(`${name} as (${select})`);
    }
    return needed.join(',\n');
  }

  private tableSql(table: Table, columns: string[], repairs: Warehouse['repairs']) {
    const tuples = rowsByKey(table).flatMap((rows, number) => {
      const versions = versionsOf(rows, columns, repairs);
      const stride = this.count;
      this.count *= versions.length;
      return versions.map((version, digit) => [
        ...[number, stride, versions.length, digit],
        ...columns.map((column) => quote(version[column])),
      ]);
    });
    // VALUES cannot be empty, so it starts with a row that is in no repair.
    const padding = [-1, 1, 1, 1, ...columns.map(() => 'null')];
    const cells = Object.entries(table.columns).map(
      ([name, type]) => `${columns.includes(name) ? name : 'null'}::${type} as ${name}`,
    );
    return `
      select ${cells.join(', ')}, _no as ${table.name}_no
      from (values ${[padding, ...tuples].map((tuple) => `(${tuple.join(', ')})`).join(', ')})
        versions (${['_no', '_stride', '_radix', '_digit', ...columns].join(', ')})
      where repair / _stride % _radix = _digit`;
  }
}
