import { compare, valueOf } from './values.js';
import { type Cell, type Row, rowsByKey, type Table, type Warehouse } from './warehouse.js';

/** OIDs of the types that do not order as their text does. */
function oidOf(type: string) {
  if (type === 'money') return 790;
  if (type === 'interval') return 1186;
  return /^(int|bigint|numeric|float|rating)/.test(type) ? 1700 : 25;
}

/** NULLs last. */
function order(a: Cell | undefined, b: Cell | undefined, type: string) {
  if (a == null || b == null) return Number(a == null) - Number(b == null);
  return compare(valueOf(a, oidOf(type))!, valueOf(b, oidOf(type))!);
}

/** The one that is there most often, and of those the least. */
export function commonest<Item>(items: Item[], byOrder: (a: Item, b: Item) => number): Item | undefined {
  const copies = (item: Item) => items.filter((other) => byOrder(item, other) === 0).length;
  return items.toSorted((a, b) => copies(b) - copies(a) || byOrder(a, b))[0];
}

export const chosenCell = (rows: Row[], name: string, type: string): Cell =>
  commonest(
    rows.flatMap((row) => row[name] ?? []),
    (a, b) => order(a, b, type),
  ) ?? null;

export function chosenRow(rows: Row[], { columns }: Table, repairs: Warehouse['repairs']): Row {
  const types = Object.entries(columns);
  if (repairs === 'cells')
    return Object.fromEntries(types.map(([name, type]) => [name, chosenCell(rows, name, type)]));
  const byColumns = (a: Row, b: Row) =>
    types.map(([name, type]) => order(a[name], b[name], type)).find(Boolean) ?? 0;
  const row = commonest(rows, byColumns)!;
  return Object.fromEntries(types.map(([name]) => [name, row[name] ?? null]));
}

/** The warehouse whose only repair is the chosen one. */
export function chosenRepair(warehouse: Warehouse): Warehouse {
  const tables = warehouse.tables.map((table) => ({
    ...table,
    rows: rowsByKey(table).map((rows) => chosenRow(rows, table, warehouse.repairs)),
  }));
  return { ...warehouse, tables };
}
