import type { Node } from '@pgsql/types';
import type { KeyJoin, Occurrence } from '../ir/block.js';
import { asCell, columnsOfCells } from '../ir/cells.js';
import { castName } from '../ir/expressions.js';
import { valueTested } from '../parse/build.js';
import { builtinName, walk } from '../parse/tree.js';
import type { Column } from '../../schema/schema.js';

/**
 * Some values are equal and yet spelled differently: 'a' and 'A' as citext, or 1.0 and 1.00. A repair may keep any
 * spelling, of a key too. So where a query can tell them apart, as by `id::text`, each is a candidate of its own.
 */

const elementOf = ({ type }: Column): string => (type.isArray ? type.base.replace(/^_/, '') : type.base);

const hasModifier = ({ type }: Column): boolean => type.sql.includes('(');

function isNumberWithSpellings(column: Column): boolean {
  const name = elementOf(column);
  return name === 'numeric' ? !hasModifier(column) : ['float4', 'float8', 'numrange'].includes(name);
}

/** An extension's type has an equality of its own, which may be as coarse as citext's. */
function isTextWithSpellings(column: Column): boolean {
  const name = elementOf(column);
  if (column.nondeterministic || column.type.equals !== '=') return true;
  return name === 'bpchar' ? !hasModifier(column) : ['citext', 'jsonb'].includes(name);
}

export const hasSpellings = (column: Column): boolean =>
  isNumberWithSpellings(column) || isTextWithSpellings(column);

/** The columns whose spelling the expression may see. */
export function spelledIn(expression: Node, roles: readonly Occurrence[]): Column[] {
  if (asCell(valueTested(expression) ?? expression, roles)) return [];

  const spelled = columnsOfCells(expression, roles).filter(isTextWithSpellings);
  walk(expression, (node) => {
    if (!showsDigits(node)) return true;
    spelled.push(...columnsOfCells(node, roles).filter(isNumberWithSpellings));
    return false;
  });
  return spelled;
}

/** The foreign keys that a join compares as another type, for which their spellings may differ. */
export function spelledByJoin({ key, inputs }: KeyJoin, roles: readonly Occurrence[]): Column[] {
  return key.flatMap(({ type, collation }, part) => {
    const column = asCell(inputs[part], roles)?.column;
    const comparesAlike = column?.type.base === type.base && column.collation === collation;
    return column && isTextWithSpellings(column) && !comparesAlike ? column : [];
  });
}

const NUMERICAL = ['abs', 'round', 'trunc', 'floor', 'ceil', 'sign'];
const ARITHMETIC = /^([-+*/%]|=|<>|<=?|>=?|(NOT )?BETWEEN)$/;

function showsDigits(node: Node): boolean {
  if ('A_Expr' in node) return !ARITHMETIC.test(builtinName(node.A_Expr.name) ?? '');
  if ('TypeCast' in node) return !/^(int|float|numeric)/.test(castName(node));
  return 'FuncCall' in node && !NUMERICAL.includes(builtinName(node.FuncCall.funcname) ?? '');
}
