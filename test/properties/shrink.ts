import type { Table, Warehouse } from '../oracle/warehouse.js';
import type { Fault } from './findings.js';
import type { Rig } from './rig.js';
import { runTrial, type Trial, withoutOne } from './trial.js';

export interface Failure {
  warehouse: Warehouse;
  trial: Trial;
  fault: Fault;
}

function withTable(warehouse: Warehouse, table: Table): Warehouse {
  return { ...warehouse, tables: warehouse.tables.map((old) => (old.name === table.name ? table : old)) };
}

function withoutUnreadColumns(warehouse: Warehouse, trial: Trial): Warehouse {
  const tables = warehouse.tables.map((table) => {
    const isKept = ([column]: [string, unknown]) =>
      table.key?.includes(column) || trial.reads(table.name, column);
    return {
      ...table,
      rows: table.rows.map((row) => Object.fromEntries(Object.entries(row).filter(isKept))),
    };
  });
  return { ...warehouse, tables };
}

function smallerThan({ warehouse, trial }: Failure) {
  const warehouses = warehouse.tables.flatMap((table) =>
    [...(table.rows.length > 1 ? [[]] : []), ...withoutOne(table.rows)].map((rows) =>
      withTable(warehouse, { ...table, rows }),
    ),
  );
  const narrow = withoutUnreadColumns(warehouse, trial);
  if (JSON.stringify(narrow) !== JSON.stringify(warehouse)) warehouses.unshift(narrow);
  return [
    ...trial.simpler().map((trial) => ({ warehouse, trial })),
    ...warehouses.map((warehouse) => ({ warehouse, trial })),
  ];
}

/** Drops parts of the query, columns and rows, for as long as the same promise is broken. */
export async function shrink(rig: Rig, failure: Failure) {
  let smallest = failure;
  for (let next = 0, misses = 0; misses < smallerThan(smallest).length;) {
    const candidates = smallerThan(smallest);
    const { warehouse, trial } = candidates[next % candidates.length];
    const { faults } = await runTrial(rig, warehouse, trial);
    const fault = faults.find((fault) => fault.promise === failure.fault.promise);
    if (fault) [smallest, misses] = [{ warehouse, trial, fault }, 0];
    else [next, misses] = [(next + 1) % candidates.length, misses + 1];
  }
  return smallest;
}
