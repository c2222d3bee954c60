import type { Column, Table } from '../../schema/schema.js';
import { cast, collated, filtered, ONE, sql, type Sql } from '../sql/expressions.js';
import { hasValue } from '../sql/logic.js';
import { aliased, type FromItem } from '../sql/from.js';
import { select, type Query } from '../sql/queries.js';
import { fieldDefinition, fieldOf } from './steering.js';

/**
 * How a column's candidates are kept in an array, and taken out again. Most are elements as they are. The others
 * go into a box, a record of one field. Not into their text, which changes with DateStyle and extra_float_digits.
 */
export interface Box {
  readonly pack: (value: Sql) => Sql;
  readonly unpack: (element: Sql) => Sql;
  /** The ORDER BY items, if any, that make DISTINCT and GROUP BY compare these elements byte by byte. */
  readonly order: (element: Sql) => Sql[];
  /** Whether an array holds elements that differ. */
  readonly varies: (array: Sql) => Sql;
  /** An array of elements, as people can read it. */
  readonly shown: (array: Sql) => Sql;
  /** The m-Chase of one cell: its distinct values in a key's rows, or NULL if it has none. */
  readonly candidates: (value: Sql) => Sql;
  /** What a repair can pick: the candidates, or else one NULL. */
  readonly choices: (value: Sql) => Sql;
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

/** An array of boxes as a FROM item, whose one column is `value`. */
export const openedBoxes = (column: Column, array: Sql, alias = 'box'): FromItem =>
  aliased(sql`unnest(${array})`, alias, [fieldDefinition({ ...fieldOf(column), name: 'value' })]);

export function boxOf(column: Column, { table, spelled = [] }: Owner): Box {
  const { type, collation } = column;
  const byBytes = comparesByBytes(column) || spelled.includes(column);
  if (!byBytes && !type.isArray) return bare(column);
  // Citus cannot send a record between its nodes.
  if (table.citus) {
    return box({
      pack: (value) => collated(sql`${value}::text`, byBytes ? '"C"' : undefined),
      unpack: (element) => collated(cast(element, type.sql), collation),
    });
  }
  const texts = (array: Sql): Query =>
    select({ columns: [sql`value::text`], from: [openedBoxes(column, array)], orderBy: [ONE] });
  return box({
    pack: (value) => sql`ROW(${value})`,
    unpack: (element) => select({ columns: ['value'], from: [openedBoxes(column, sql`ARRAY[${element}]`)] }),
    shown: (array) => sql`nullif(ARRAY${texts(array)}, '{}')`,
    ...(byBytes && {
      order: (element) => [sql`${element} USING *<`],
      varies: (array) => sql`${array}[1] *<> ANY (${array})`,
    }),
  });
}

function bare({ type }: Column): Box {
  const plain = box(
    // An array drops the modifier, as in varchar(20).
    { pack: same, unpack: (element) => (type.sql.includes('(') ? cast(element, type.sql) : element) },
    type.isDomain ? hasValue : (value) => sql`${value} IS NOT NULL`,
  );
  if (!type.isDomain) return plain;
  // A domain may reject a NULL literal, though an outer join can put NULL in its column.
  return {
    ...plain,
    choices: (value) => sql`coalesce(${plain.candidates(value)}, (array_agg(${value}))[1:1])`,
  };
}

const same = (value: Sql): Sql => value;

/** IS NOT NULL would look inside a composite value. */
function box(own: Pick<Box, 'pack' | 'unpack'> & Partial<Box>, isPresent = hasValue): Box {
  const { pack, order = () => [] } = own;
  const candidates = (value: Sql): Sql => {
    const [element, orderBy] = [pack(value), order(pack(value))];
    const elements =
      orderBy.length > 0
        ? sql`array_agg(DISTINCT ${element} ORDER BY ${orderBy})`
        : sql`array_agg(DISTINCT ${element})`;
    return filtered(elements, isPresent(value));
  };
  return {
    order,
    shown: same,
    varies: (array) => sql`cardinality(array_positions(${array}, ${array}[1])) < cardinality(${array})`,
    candidates,
    choices: (value) => sql`coalesce(${candidates(value)}, '{NULL}')`,
    ...own,
  };
}
