/**
 * The oracle's own reading of the rules: row by row, in the words of docs/configuration.md, and with no SQL.
 * An expression comes with a function that computes it. Periods run over integers.
 */
export type Value = string | number | boolean | null;
export type Row = Record<string, Value>;

export interface Expression<Result = Value> {
  sql: string;
  of: (row: Row) => Result;
}

export type Preference =
  | (Expression<number | null> & { descending: boolean; nullsFirst?: boolean })
  | { column: string; values: Value[] };

export interface RuledTable {
  key?: string[];
  rows: Row[];
  repairs: 'cells' | 'rows';
  clean?: Record<string, Expression>;
  unknown?: Record<string, Value[]>;
  nullKeysEqual?: boolean;
  where?: Expression<boolean>;
  period?: { from: string; to: string; inclusive: boolean };
  prefer?: Preference[];
  fill?: boolean;
  majority?: boolean;
  ignore?: string[];
  /** Each after those that set its key. */
  dependencies?: { key: string[]; columns: string[] }[];
}

/** A row, or a piece of it. `whole` is the row before the cut. */
interface Piece {
  row: Row;
  whole: Row;
}

const cellsOf = (row: Row, columns: string[]) => JSON.stringify(columns.map((column) => row[column]));

function groupBy<Item>(items: Item[], nameOf: (item: Item, index: number) => unknown) {
  const groups = new Map<unknown, Item[]>();
  items.forEach((item, index) =>
    groups.set(nameOf(item, index), [...(groups.get(nameOf(item, index)) ?? []), item]),
  );
  return [...groups.values()];
}

function cleanRows({ rows, clean = {}, unknown = {} }: RuledTable) {
  return rows.map((raw) => {
    const row = { ...raw };
    for (const [column, { of }] of Object.entries(clean)) row[column] = of(raw);
    for (const [column, values] of Object.entries(unknown))
      if (values.includes(row[column])) row[column] = null;
    return row;
  });
}

/** The sets of rows of which a repair keeps one. */
function keysOf(table: RuledTable): Piece[][] {
  const { key, nullKeysEqual, where, period } = table;
  const startOf = (row: Row) => (row[period!.from] ?? -Infinity) as number;
  const endOf = (row: Row) => ((row[period!.to] ?? Infinity) as number) + Number(period!.inclusive);
  const standsAlone = (row: Row) =>
    !key ||
    (!nullKeysEqual && key.some((column) => row[column] === null)) ||
    (where && !where.of(row)) ||
    (period && startOf(row) >= endOf(row));

  const keys = groupBy(cleanRows(table), (row, index) => (standsAlone(row) ? index : cellsOf(row, key!)));
  return keys.flatMap((rows) => {
    if (!period || rows.length === 1) return [rows.map((row) => ({ row, whole: row }))];
    const pieces = rows.flatMap((whole) => {
      const overlapping = rows.filter(
        (other) => startOf(other) < endOf(whole) && startOf(whole) < endOf(other),
      );
      const ends = [...new Set(overlapping.flatMap((other) => [startOf(other), endOf(other)]))]
        .filter((end) => startOf(whole) <= end && end <= endOf(whole))
        .sort((a, b) => a - b);
      const finite = (end: number) => (Number.isFinite(end) ? end : null);
      return ends.slice(1).map((end, index) => ({
        whole,
        row: {
          ...whole,
          [period.from]: finite(ends[index]),
          [period.to]: finite(end - Number(period.inclusive)),
        },
      }));
    });
    return groupBy(pieces, ({ row }) => cellsOf(row, [period.from, period.to]));
  });
}

/** A key's rows in the order of `prefer`, with those that tie together. */
function tiers(pieces: Piece[], prefer: Preference[] = []): Row[][] {
  const ranks = ({ whole }: Piece) =>
    prefer.map((item) => {
      if ('values' in item)
        return item.values.includes(whole[item.column]) ? item.values.indexOf(whole[item.column]) : 99;
      const value = item.of(whole);
      return value === null ? (item.nullsFirst ? -99 : 99) : item.descending ? -value : value;
    });
  const order = (a: Piece, b: Piece) =>
    ranks(a)
      .map((rank, index) => rank - ranks(b)[index])
      .find(Boolean) ?? 0;
  return groupBy(pieces.toSorted(order), (piece) => ranks(piece).join()).map((tier) =>
    tier.map(({ row }) => row),
  );
}

function commonest<Item>(items: Item[], nameOf: (item: Item) => unknown) {
  const groups = groupBy(items, nameOf);
  return groups.filter((group) => groups.every((other) => other.length <= group.length)).flat();
}

function candidates(rows: Row[], column: string, majority = false): Value[] {
  const values = rows.map((row) => row[column]).filter((value) => value !== null);
  return values.length === 0 ? [null] : [...new Set(majority ? commonest(values, (value) => value) : values)];
}

const product = <Item>(choices: Item[][]) =>
  choices.reduce<Item[][]>(
    (picks, items) => picks.flatMap((pick) => items.map((item) => [...pick, item])),
    [[]],
  );

const everyRow = (columns: string[], choicesOf: (column: string) => Value[]): Row[] =>
  product(columns.map(choicesOf)).map((cells) =>
    Object.fromEntries(columns.map((column, i) => [column, cells[i]])),
  );

/** Every repair of the table, as far as the columns in `read` tell them apart. Undefined if there are more than `most`. */
export function repairsOf(table: RuledTable, read: string[], most: number): Row[][] | undefined {
  const { repairs, prefer, fill, majority, ignore = [] } = table;
  const columns = [...read];
  const dependencies = (table.dependencies ?? []).toReversed().filter((dependency) => {
    const isRead = dependency.columns.some((column) => columns.includes(column));
    if (isRead) columns.push(...dependency.key.filter((column) => !columns.includes(column)));
    return isRead;
  });

  const prepared: ((column: string) => Value[])[] = [];
  const versions = keysOf(table).map((pieces) => {
    const ordered = tiers(pieces, prefer);
    const [best] = ordered;
    if (repairs === 'rows') {
      const counted = Object.keys(best[0]).filter((column) => !ignore.includes(column));
      const kept = majority ? commonest(best, (row) => cellsOf(row, counted)) : best;
      prepared.push(...kept.map((row) => (column: string) => [row[column]]));
      return groupBy(kept, (row) => cellsOf(row, columns)).map(([row]) => row);
    }
    const donors = (column: string) =>
      (fill && ordered.find((tier) => tier.some((row) => row[column] !== null))) || best;
    // To a dependency, a preferred row with a gap is there once for each row that may fill it.
    const fillings = (column: string) => donors(column).flatMap((row) => row[column] ?? []);
    prepared.push(
      ...best.map((row) => (column: string) => (donors(column) === best ? [row[column]] : fillings(column))),
    );
    return everyRow(columns, (column) => candidates(donors(column), column, majority));
  });

  if (versions.reduce((count, { length }) => count * length, 1) > most) return undefined;
  let listed = product(versions);
  for (const { key, columns: determined } of dependencies.toReversed()) {
    const set = determined.filter((column) => columns.includes(column));
    const hasKey = (row: Row) => key.every((column) => row[column] !== null);
    const voters = prepared.flatMap((valuesOf) => everyRow([...key, ...determined], valuesOf));
    listed = listed.flatMap((rows) => {
      const values = [...new Set(rows.filter(hasKey).map((row) => cellsOf(row, key)))];
      const picks = values.map((value) =>
        everyRow(set, (column) =>
          candidates(
            voters.filter((row) => cellsOf(row, key) === value),
            column,
            majority,
          ),
        ),
      );
      return product(picks).map((pick) =>
        rows.map((row) => ({ ...row, ...pick[values.indexOf(cellsOf(row, key))] })),
      );
    });
    if (listed.length > most) return undefined;
  }
  return listed;
}
