import type { Node } from '@pgsql/types';
import { columnRef } from '../parse/build.js';
import { fieldsIn, strings, transform, walk } from '../parse/tree.js';
import type { Column } from '../../schema/schema.js';
import type { Occurrence } from './block.js';
import { armsOf } from './expressions.js';

/** A column of one occurrence of a table. */
export interface Cell {
  readonly occurrence: Occurrence;
  readonly column: Column;
}

export const cellRef = ({ occurrence, column }: Cell): Node => columnRef(occurrence.alias, column.name);

/** The cell that a bound expression is, if it is nothing more. */
export function asCell(node: Node | undefined, occurrences: readonly Occurrence[]): Cell | undefined {
  const [alias, name] = strings(fieldsIn(node, 'ColumnRef').fields);
  const occurrence = occurrences.find((candidate) => candidate.alias === alias);
  const column = occurrence?.table.columns.find((candidate) => candidate.name === name);
  return occurrence && column && { occurrence, column };
}

type Expressions = Node | readonly Node[];

/** The cells that bound expressions read, each once. */
export function cellsIn(expressions: Expressions, occurrences: readonly Occurrence[]): Cell[] {
  const cells: Cell[] = [];
  walk(expressions, (node) => {
    const cell = asCell(node, occurrences);
    if (cell && !cells.some((other) => sameCell(other, cell))) cells.push(cell);
  });
  return cells;
}

export const columnsOfCells = (expressions: Expressions, occurrences: readonly Occurrence[]): Column[] => [
  ...new Set(cellsIn(expressions, occurrences).map(({ column }) => column)),
];

export const mapCells = <T>(tree: T, occurrences: readonly Occurrence[], map: (cell: Cell) => Node): T =>
  transform(tree, (node) => {
    const cell = asCell(node, occurrences);
    return cell && map(cell);
  });

export function tablesIn(expressions: Expressions, occurrences: readonly Occurrence[]): Occurrence[] {
  return [...new Set(cellsIn(expressions, occurrences).map((cell) => cell.occurrence))];
}

export const sameCell = (a: Cell, b: Cell): boolean => a.occurrence === b.occurrence && a.column === b.column;

/**
 * The dependency's cell, if this is a wide table's column that a dependency sets.
 *
 *   CASE WHEN sale.zip IS NOT NULL THEN sale_by_zip.city ELSE sale.city END  →  sale_by_zip.city
 */
export function asDetermined(node: Node, occurrences: readonly Occurrence[]): Cell | undefined {
  if (!('CaseExpr' in node)) return undefined;
  const [arm, other] = armsOf(node.CaseExpr);
  const [cell, raw] = [arm?.result, node.CaseExpr.defresult].map((value) => asCell(value, occurrences));
  return !other && cell?.occurrence.table.within && cell.column === raw?.column ? cell : undefined;
}
