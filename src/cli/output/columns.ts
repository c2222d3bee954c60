import type { TextResult, ResultColumn } from '../../results/types.js';

type Value = string | number | null | undefined;

/** A column of a table that has one row for each item. */
interface ItemColumn<Item> extends ResultColumn {
  readonly cellOf: (item: Item) => Value;
}

const columnOfKind =
  (kind: ResultColumn['kind']) =>
  <Item>(name: string, cellOf: (item: Item) => Value): ItemColumn<Item> => ({ name, kind, cellOf });

export const textColumn = columnOfKind('text');
export const numberColumn = columnOfKind('number');

export const jsonColumn = <Item>(name: string, cellOf: (item: Item) => unknown): ItemColumn<Item> =>
  columnOfKind('json')(name, (item: Item) => JSON.stringify(cellOf(item)));

/** A column that is false is left out. */
export function tabulate<Item>(
  items: readonly Item[],
  all: readonly (ItemColumn<Item> | false)[],
): TextResult {
  const columns = all.filter((column) => column !== false);
  return {
    columns,
    rows: items.map((item) => columns.map(({ cellOf }) => cellOf(item)?.toString() ?? null)),
  };
}
