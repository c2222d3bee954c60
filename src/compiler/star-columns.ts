import { Names } from '../sql-text/identifiers.js';
import type { Column, Dimension, Star } from '../schema/schema.js';

/** A column of the table that a star's name stands for. */
export interface StarColumn {
  readonly name: string;
  readonly column: Column;
  /** Undefined for a column of the fact table. */
  readonly dimension: Dimension | undefined;
}

/**
 * In the paper's order: keys, the dimensions' attributes, measures. A dimension's key is the fact's column
 * that refers to it. An attribute whose name another column has too gets its role as a prefix.
 */
export function starColumns({ fact, dimensions }: Star): StarColumn[] {
  const keys = new Set([...(fact.declaredKey ?? []), ...foreignKeysOf(dimensions)]);
  const ofFact = (column: Column): StarColumn => ({ name: column.name, column, dimension: undefined });
  const attributes = dimensions.flatMap((dimension) =>
    dimension.table.columns
      .filter((column) => !dimension.key.includes(column))
      .map((column) => ({ column, dimension })),
  );
  const written = [...fact.columns, ...attributes.map(({ column }) => column)].map((column) => column.name);
  const names = new Names(written);
  const isShared = (name: string): boolean => written.indexOf(name) !== written.lastIndexOf(name);
  return [
    ...[...keys].map(ofFact),
    ...attributes.map(({ column, dimension }) => ({
      name: isShared(column.name) ? names.fresh(`${dimension.role}_${column.name}`) : column.name,
      column,
      dimension,
    })),
    ...fact.columns.filter((column) => !keys.has(column)).map(ofFact),
  ];
}

/** The fact table's columns that refer to a dimension. */
export const foreignKeysOf = (dimensions: readonly Dimension[]): Column[] => [
  ...new Set(dimensions.flatMap(({ parent, via }) => (parent ? [] : via))),
];
