import type pg from 'pg';
import { groupWidth, type Query } from '../oracle/query.js';
import { Repairs } from '../oracle/repairs.js';
import { plainSql } from '../oracle/sql.js';
import { compare, rangeOf, valuesOf, type Value } from '../oracle/values.js';
import { rowsByKey, type Row, type Warehouse } from '../oracle/warehouse.js';
import { readsOf } from '../properties/analytic.js';

/** What `why` estimates, found by running the query on every repair. It shares no code with `why`. */

export interface Conflict {
  /** Table, key, and with cell repairs the column. */
  name: string;
  rows: Row[];
  columns: string[];
  /** What each repair picks. */
  picks: string[];
}

export const nameOf = (table: string, key: readonly unknown[], column = '') => `${table}[${key}]${column}`;

export async function listRepairs(pool: pg.Pool, warehouse: Warehouse, query: Query) {
  const reads = readsOf(query);
  const repairs = new Repairs(pool, warehouse, reads);
  const conflicts: Conflict[] = [];
  for (const table of warehouse.tables) {
    const read = Object.keys(table.columns).filter((c) => reads(table.name, c) && !table.key?.includes(c));
    if (!table.key || read.length === 0) continue;
    const listed = await repairs.run(`select ${table.name}_no, ${read} from ${table.name}`);
    rowsByKey(table).forEach((rows, number) => {
      const versions = listed.repairs.map((all) => all.find(([no]) => Number(no) === number)!.slice(1));
      const key = table.key!.map((column) => rows[0][column]);
      for (const columns of warehouse.repairs === 'rows' ? [read] : read.map((column) => [column])) {
        const picks = versions.map((cells) => JSON.stringify(columns.map((c) => cells[read.indexOf(c)])));
        const name = nameOf(table.name, key, warehouse.repairs === 'rows' ? '' : columns[0]);
        if (new Set(picks).size > 1) conflicts.push({ name, rows, columns, picks });
      }
    });
  }

  const { fields, repairs: results } = await repairs.run(plainSql(query));
  const width = groupWidth(query);
  const answers = results.map((rows) => {
    const values = rows.map((row) => valuesOf(row, fields));
    return new Map(values.map((row) => [JSON.stringify(row.slice(0, width)), row[width] as Value]));
  });
  const isAdditive = /^(count|sum)/.test(query.outputs[0].aggregates[0].name);

  /** The width of the aggregate over some repairs, added up over the groups. Values that are not numbers count 1. */
  const widthOver = (some: typeof answers) =>
    [...new Set(some.flatMap((answer) => [...answer.keys()]))].reduce((total, group) => {
      const [lo, hi] = rangeOf(some.map((answer) => answer.get(group) ?? (isAdditive ? 0 : null))) ?? [0, 0];
      return total + (typeof lo === 'number' ? Number(hi) - lo : Math.abs(compare(lo, hi)));
    }, 0);

  /** Repairs that differ in this conflict alone. */
  const along = (conflict: Conflict) => {
    const lines = new Map<string, typeof answers>();
    answers.forEach((answer, repair) => {
      const others = conflicts.map((other) => (other === conflict ? '' : other.picks[repair])).join();
      lines.set(others, [...(lines.get(others) ?? []), answer]);
    });
    return [...lines.values()];
  };

  return {
    conflicts,
    width: widthOver(answers),
    influence: (conflict: Conflict) => Math.max(...along(conflict).map(widthOver)),
    changesGroups: (conflict: Conflict) =>
      along(conflict).some(
        (line) => new Set(line.map((answer) => [...answer.keys()].sort().join())).size > 1,
      ),
  };
}

/** The warehouse after someone has chosen a candidate for each of these conflicts. */
export function settled(warehouse: Warehouse, conflicts: Conflict[], choose: (count: number) => number) {
  const changes = new Map<Row, Row>();
  for (const { rows, columns } of conflicts) {
    const choices = warehouse.repairs === 'rows' ? rows : rows.filter((row) => row[columns[0]] != null);
    const chosen = choices[choose(choices.length)];
    const cells = Object.fromEntries(columns.map((column) => [column, chosen[column] ?? null]));
    for (const row of rows) changes.set(row, { ...changes.get(row), ...cells });
  }
  const tables = warehouse.tables.map((table) => ({
    ...table,
    rows: table.rows.map((row) => ({ ...row, ...changes.get(row) })),
  }));
  return { ...warehouse, tables };
}
