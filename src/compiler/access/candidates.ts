import type { Column, Table } from '../schema.js';

/**
 * How a column's candidates are kept in an array, and taken out again. Most are elements as they are. The others
 * go into a box, a record of one field. Not into their text, which changes with DateStyle and extra_float_digits.
 */
export interface Box {
  readonly pack: (value: string) => string;
  readonly unpack: (element: string) => string;
  /** The ORDER BY items, if any, that make DISTINCT and GROUP BY compare these elements byte by byte. */
  readonly order: (element: string) => string[];
  /** Whether an array holds elements that differ. */
  readonly varies: (array: string) => string;
  /** An array of elements, as people can read it. */
  readonly shown: (array: string) => string;
  /** The m-Chase of one cell: its distinct values in a key's rows, or NULL if it has none. */
  readonly candidates: (value: string) => string;
  /** What a repair can pick: the candidates, or else one NULL. */
  readonly choices: (value: string) => string;
}

/** A table, and those of its columns whose spelling the query can see. */
export interface Owner {
  readonly table: Table;
  readonly spelled?: readonly Column[];
}

/** DISTINCT needs an order, and takes the intervals of 1 month and of 30 days for one, though they add up differently. */
const comparesByBytes = ({ type }: Column): boolean => !type.sortable || /^_?interval$/.test(type.base);

/** Arrays cannot be nested. */
export const isBoxed = (column: Column): boolean => column.type.isArray || comparesByBytes(column);

export function boxOf(column: Column, { table, spelled = [] }: Owner): Box {
  const { type, collation } = column;
  const collate = collation ? ` COLLATE ${collation}` : '';
  const byBytes = comparesByBytes(column) || spelled.includes(column);
  if (!byBytes && !type.isArray) return bare(column);
  // Citus cannot send a record between its nodes.
  if (table.citus) {
    return box({
      pack: (value) => `${value}::text${byBytes ? ' COLLATE "C"' : ''}`,
      unpack: (element) => `CAST(${element} AS ${type.sql})${collate}`,
    });
  }
  const opened = (array: string): string => `FROM unnest(${array}) AS box (value ${type.sql}${collate})`;
  return box({
    pack: (value) => `ROW(${value})`,
    unpack: (element) => `(SELECT value ${opened(`ARRAY[${element}]`)})`,
    shown: (array) => `nullif(ARRAY(SELECT value::text ${opened(array)} ORDER BY 1), '{}')`,
    ...(byBytes && {
      order: (element) => [`${element} USING *<`],
      varies: (array) => `${array}[1] *<> ANY (${array})`,
    }),
  });
}

function bare({ type }: Column): Box {
  const plain = box(
    // An array drops the modifier, as in varchar(20).
    {
      pack: same,
      unpack: (element) => (type.sql.includes('(') ? `CAST(${element} AS ${type.sql})` : element),
    },
    type.isDomain ? undefined : 'IS NOT NULL',
  );
  if (!type.isDomain) return plain;
  // A domain may reject a NULL literal, though an outer join can put NULL in its column.
  return { ...plain, choices: (value) => `coalesce(${plain.candidates(value)}, (array_agg(${value}))[1:1])` };
}

const same = (sql: string): string => sql;

/** IS NOT NULL would look inside a composite value. */
function box(own: Pick<Box, 'pack' | 'unpack'> & Partial<Box>, isPresent = 'IS DISTINCT FROM NULL'): Box {
  const { pack, order = () => [] } = own;
  const candidates = (value: string): string => {
    const elements = [pack(value), ...order(pack(value))].join(' ORDER BY ');
    return `array_agg(DISTINCT ${elements}) FILTER (WHERE ${value} ${isPresent})`;
  };
  return {
    order,
    shown: same,
    varies: (array) => `cardinality(array_positions(${array}, ${array}[1])) < cardinality(${array})`,
    candidates,
    choices: (value) => `coalesce(${candidates(value)}, '{NULL}')`,
    ...own,
  };
}
