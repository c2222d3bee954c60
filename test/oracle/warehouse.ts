/** A cell as Postgres prints it. Within a column, equal values must be spelt alike. */
export type Cell = string | null;
/** A column that is left out is NULL. */
export type Row = Record<string, Cell>;

export interface Table {
  name: string;
  /** Each column's SQL type. */
  columns: Record<string, string>;
  key?: string[];
  rows: Row[];
}

export interface Warehouse {
  repairs: 'cells' | 'rows';
  tables: Table[];
  /** Each view's SELECT. */
  views?: Record<string, string>;
}

export function tableOf(warehouse: Warehouse, name: string) {
  const table = warehouse.tables.find((table) => table.name === name);
  if (!table) throw new Error(`The warehouse has no table ${name}`);
  return table;
}

export function quote(cell: Cell | undefined) {
  return cell == null ? 'null' : `'${cell.replaceAll("'", "''")}'`;
}

/** The rows of each key. A row with a NULL in its key, or in a table without one, stands alone. */
export function rowsByKey(table: Table) {
  const keys = new Map<string | number, Row[]>();
  table.rows.forEach((row, index) => {
    const cells = table.key?.map((column) => row[column] ?? null);
    const key = !cells || cells.includes(null) ? index : JSON.stringify(cells);
    keys.set(key, [...(keys.get(key) ?? []), row]);
  });
  return [...keys.values()];
}

/** Every row that a repair can keep for one key, as far as `columns` tell them apart. */
export function versionsOf(rows: Row[], columns: string[], repairs: Warehouse['repairs']): Row[] {
  if (repairs === 'rows') {
    const versions = rows.map((row) => Object.fromEntries(columns.map((name) => [name, row[name] ?? null])));
    return [...new Map(versions.map((version) => [JSON.stringify(version), version])).values()];
  }
  return columns.reduce<Row[]>(
    (versions, name) => {
      const candidates = [...new Set(rows.flatMap((row) => row[name] ?? []))];
      const choices = candidates.length > 0 ? candidates : [null];
      return versions.flatMap((version) => choices.map((cell) => ({ ...version, [name]: cell })));
    },
    [{}],
  );
}
