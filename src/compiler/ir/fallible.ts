import type { A_Expr, FuncCall, Node, TypeCast } from '@pgsql/types';
import { required } from '../../errors.js';
import { isTrue } from '../parse/build.js';
import { builtinName, findNode, integerIn } from '../parse/tree.js';
import { asAttribute, readsRange } from './attributes.js';
import type { Occurrence } from './block.js';
import { asCell } from './cells.js';
import { callIn, numberIn, operationIn } from './expressions.js';
import type { Types } from './types.js';

/**
 * Whether an expression may raise an error for some values of its columns, as a cast or a division does. A rewrite
 * may evaluate any other expression on any row. This one it may evaluate only where the query itself would.
 */
export function canFail(
  expression: Node,
  occurrences: readonly Occurrence[],
  isCell = (node: Node): boolean => !!asCell(node, occurrences),
): boolean {
  return !!findNode(expression, (node) => isRisky(node, occurrences, isCell));
}

/**
 * Whether an expression has no value for some inputs, as a division or a cast of text does. Unlike `canFail` this
 * leaves overflow aside: it decides whether a subquery gives up its star block, which a product is not worth.
 */
export function canRejectInput(expression: Node, { occurrences = [], types, isInput }: Inputs): boolean {
  const onlyOverflows = (node: Node): boolean => {
    if ('TypeCast' in node) {
      const operand = required(node.TypeCast.arg);
      const source = asCell(operand, occurrences)?.column.type.base ?? types?.find(operand)?.name;
      return source
        ? [...WIDENING, ...TIMES, 'float4', 'float8', 'bool'].includes(source)
        : onlyOverflows(operand);
    }
    const { symbol, rexpr } = operationIn(node);
    // A range that holds 0 is never divided by.
    return /^[-+*]$/.test(symbol) || (symbol === '/' && (readsRange(node) || isNeverZero(rexpr)));
  };
  const isValue = (node: Node): boolean => !!(asCell(node, occurrences) ?? asAttribute(node));
  const rejects = (node: Node): boolean =>
    !isValue(node) && !onlyOverflows(node) && isRisky(node, occurrences, isInput ?? isValue);
  return !!findNode(expression, rejects);
}

interface Inputs {
  readonly occurrences?: readonly Occurrence[];
  readonly types?: Types;
  /** The values to mind. By default, every cell and attribute. */
  readonly isInput?: (node: Node) => boolean;
}

function isNeverZero(divisor: Node | undefined): boolean {
  const { symbol, rexpr } = operationIn(divisor);
  return symbol === 'nullif' && integerIn(rexpr) === 0;
}

/** Whether this very node may fail for some values of the inputs under it. */
function isRisky(node: Node, occurrences: readonly Occurrence[], isInput: (node: Node) => boolean): boolean {
  const varies: Varies = (tree) => !!findNode(tree, isInput);
  if ('A_Expr' in node) return !isSafeOperator(node.A_Expr, varies) && varies(node);
  if ('FuncCall' in node) return !isSafeCall(node.FuncCall, varies);
  if ('TypeCast' in node) return !isSafeCast(node.TypeCast, occurrences) && varies(node);
  return !STRUCTURE.some((kind) => kind in node) && varies(node);
}

/**
 * Conjuncts for an AND that is evaluated from left to right. It goes on after a NULL, unlike a WHERE.
 *
 *     value::int > 3 AND kind = 'size'
 *     (kind = 'size') IS TRUE AND value::int > 3
 */
export function guardsFirst(conjuncts: readonly Node[], occurrences: readonly Occurrence[]): Node[] {
  const fallible = conjuncts.filter((conjunct) => canFail(conjunct, occurrences));
  if (fallible.length === 0) return [...conjuncts];
  return [...conjuncts.filter((conjunct) => !fallible.includes(conjunct)), ...fallible].map(
    (conjunct, place) => (place < conjuncts.length - 1 ? isTrue(conjunct) : conjunct),
  );
}

type Varies = (tree: unknown) => boolean;

const STRUCTURE = [
  ...['ColumnRef', 'List', 'BoolExpr', 'NullTest', 'BooleanTest', 'CaseExpr', 'CaseWhen', 'CoalesceExpr'],
  ...['MinMaxExpr', 'RowExpr', 'CollateClause', 'A_Indirection', 'A_Indices'],
];

const TOTAL_OPERATOR = /^(=|<>|<=?|>=?|(NOT )?BETWEEN( SYMMETRIC)?|\|\||[-#]>>?|@>|<@|&&|\?)$/;
const PATTERN_OPERATOR = /^!?~~?\*?$/;

function isSafeOperator({ name, rexpr }: A_Expr, varies: Varies): boolean {
  const operator = builtinName(name) ?? '';
  if (PATTERN_OPERATOR.test(operator)) return !varies(rexpr);
  return operator === '/' || operator === '%' ? numberIn(rexpr) >= 1 : TOTAL_OPERATOR.test(operator);
}

/** Functions that take any value as their first argument, and those that take any as their second. */
const TOTAL_IN: readonly (readonly string[])[] = [
  [
    ...['lower', 'upper', 'initcap', 'length', 'char_length', 'btrim', 'ltrim', 'rtrim', 'left', 'right'],
    ...['substr', 'substring', 'split_part', 'replace', 'lpad', 'rpad', 'strpos', 'starts_with', 'md5'],
    ...['to_char', 'round', 'trunc', 'floor', 'ceil', 'ceiling', 'sign'],
  ],
  ['date_trunc', 'date_part', 'extract', 'timezone'],
];

function isSafeCall({ funcname, args = [] }: FuncCall, varies: Varies): boolean {
  const name = builtinName(funcname) ?? '';
  if (['concat', 'concat_ws', 'num_nulls', 'num_nonnulls'].includes(name)) return true;
  return args.every((argument, place) => TOTAL_IN[place]?.includes(name) || !varies(argument));
}

const TIMES = ['date', 'timestamp', 'timestamptz'];
const WIDENING = ['int2', 'int4', 'int8', 'numeric'];

function isSafeCast({ arg, typeName }: TypeCast, occurrences: readonly Occurrence[]): boolean {
  const target = typeName?.arrayBounds ? '' : (builtinName(typeName?.names) ?? '');
  if (['text', 'varchar', 'bpchar'].includes(target)) return true;
  const isTruncated = builtinName(callIn(arg).funcname) === 'date_trunc';
  const source = isTruncated ? 'timestamp' : (asCell(arg, occurrences)?.column.type.base ?? '');
  if (TIMES.includes(source)) return TIMES.includes(target);
  const widens = WIDENING.includes(source) && WIDENING.indexOf(target) >= WIDENING.indexOf(source);
  return widens && !typeName?.typmods;
}
