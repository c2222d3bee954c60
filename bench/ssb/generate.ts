import type { ConfigInput } from '../../src/config/types.js';
import { draw, ssbTables, type SsbTable } from './tables.js';

export interface Warehouse {
  /** 1 is six million facts. */
  readonly scale: number;
  /** The share of each table's keys that have several rows, from 0 to 1. */
  readonly conflicts: number;
  /** What each declared key has: nothing, a plain index, or a primary key (which needs `conflicts: 0`). */
  readonly keys: 'bare' | 'indexed' | 'unique';
}

export const ssbConfig: ConfigInput = {
  keys: Object.fromEntries(ssbTables(1).map((table) => [table.name, table.key])),
  stars: {
    ssb: {
      fact: 'lineorder',
      dimensions: [
        { table: 'date', via: ['lo_orderdate'] },
        { table: 'customer', via: ['lo_custkey'] },
        { table: 'supplier', via: ['lo_suppkey'] },
        { table: 'part', via: ['lo_partkey'] },
      ],
    },
  },
};

/** Creates the five tables in the connection's current schema, vacuumed and analysed. */
export async function generate(
  database: { query(sql: string): Promise<unknown> },
  warehouse: Warehouse,
): Promise<void> {
  for (const table of ssbTables(warehouse.scale)) {
    for (const sql of statements(table, warehouse)) await database.query(sql);
  }
}

function statements({ name, key, ids, rows }: SsbTable, { conflicts, keys }: Warehouse): string[] {
  const version = (number: number, share: number): string => `
    WITH versions AS (
      SELECT id, ${number} AS version FROM (${ids}) ids
      WHERE ${draw(1e6, 'id', `hashtext('${name}')`)} < ${Math.round(share * 1e6)}
    ) ${rows}`;
  const index = {
    bare: [],
    indexed: [`CREATE INDEX ON ${name} (${key.join(', ')})`],
    unique: [`ALTER TABLE ${name} ADD PRIMARY KEY (${key.join(', ')})`],
  };
  return [
    `CREATE TABLE ${name} AS ${version(0, 1)}`,
    // Later versions arrive in later loads, far from the first. One conflicting key in ten has three rows.
    `INSERT INTO ${name} ${version(1, conflicts)}`,
    `INSERT INTO ${name} ${version(2, conflicts / 10)}`,
    `ALTER TABLE ${name} ${key.map((column) => `ALTER ${column} SET NOT NULL`).join(', ')}`,
    ...index[keys],
    `VACUUM (FREEZE, ANALYZE) ${name}`,
  ];
}
