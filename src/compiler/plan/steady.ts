import type { Node } from '@pgsql/types';
import { isLarge, type Column } from '../../schema/schema.js';
import { occurrencesOf, type Occurrence } from '../ir/block.js';
import { asCell, columnsOfCells } from '../ir/cells.js';
import { armsOf, callIn, castName, isNumberLiteral, operationIn } from '../ir/expressions.js';
import { canFail } from '../ir/fallible.js';
import { maskIn, valueTested } from '../parse/build.js';
import { builtinName, connectedBy } from '../parse/tree.js';
import { shareThatPasses, type Hints } from './hints.js';
import { prefiltersOf } from './prefilter.js';
import type { FactsPlan } from './tables.js';

/**
 * A repeated fact is steady if its conflicts change at most the values that it brings: it goes to the same group in
 * every repair of its own key, and brings a value in all of them or in none. It needs no worlds. It is added up like
 * a fact with one row, once at its least and once at its greatest value.
 *
 *     sum(amount), with the candidates {5, 6, 9}
 *     sum(least(amount[1], amount[3])), sum(greatest(amount[1], amount[3]))
 */
export interface Steady {
  /** Columns that must have a single candidate. */
  readonly fixed: readonly Column[];
  /** Columns that may have any number. They are aggregated as they are, so the first and the last decide. */
  readonly direct: readonly Column[];
  /** The same for the columns of sums and products, such as `price * qty`. Each combination of first and last is tried. */
  readonly multilinear: readonly Column[];
  /** Sets of columns that any other expression reads. One column of a set may have two candidates, and both are tried. */
  readonly twoValued: readonly (readonly Column[])[];
}

/** If a smaller share of the facts pass the filter, their worlds cost less than a further join to the dimensions. */
const LEAST_SHARE = 0.02;

/** `measures` are the arguments of aggregates, and `groups` all that decides a group. */
export function planSteady(
  plan: FactsPlan,
  groups: readonly Node[],
  measures: readonly Node[],
  hints: Hints | undefined,
): Steady | undefined {
  const { root, joins, filter, tables } = plan;
  const fact = tables.find(({ roles }) => roles.includes(root));
  if (!hints || !fact || fact.roles.length > 1 || root.table.repairs !== 'cells' || !isLarge(root.table))
    return;
  const { source, parts, spelled } = fact;
  const isServed =
    source.kind === 'stored' ? source.hasCandidates : ['counted', 'whole'].includes(source.kind);
  if (!isServed || plan.narrowed.length > 0 || spelled.length > 0) return;
  if (shareThatPasses(prefiltersOf(root, plan), hints) < LEAST_SHARE) return;

  const conditions = [...filter, ...joins.flatMap(({ on }) => on)];
  // A stored key that has changed since is left out only after its stale values have met the conditions.
  if (conditions.some((condition) => canFail(condition, occurrencesOf(plan)))) return;
  // Where a dimension's foreign key conflicts, each fact needs worlds of its own.
  if (tables.some((table) => table !== fact && table.parts.some(({ links }) => links.length > 0))) return;

  const reads = (expressions: Node | readonly Node[], column: Column): boolean =>
    columnsOfCells(expressions, [root]).includes(column);
  const deciding = [...groups, ...conditions.filter((condition) => !testsForValues(condition, root))];
  const isMeasure = (column: Column): boolean =>
    isPlainValue(column) &&
    !reads(deciding, column) &&
    measures.every((node) => keepsNullness(node, column, root));
  const isDirect = (column: Column): boolean =>
    isMeasure(column) && measures.every((node) => asCell(node, [root]) ?? !reads(node, column));
  const columns = parts.flatMap((part) => part.columns);
  const computed = parts
    .map((part) => part.columns.filter((column) => isMeasure(column) && !isDirect(column)))
    .filter(({ length }) => length > 0);
  const isDecidedByEnds = (set: readonly Column[]): boolean =>
    set.length <= MOST_MULTILINEAR &&
    measures.every((node) => !set.some((column) => reads(node, column)) || isMultilinear(node, plan));
  return {
    fixed: columns.filter((column) => !isMeasure(column)),
    direct: columns.filter(isDirect),
    multilinear: computed.filter(isDecidedByEnds).flat(),
    twoValued: computed.filter((set) => !isDecidedByEnds(set)),
  };
}

/** Each column doubles the combinations to try. */
const MOST_MULTILINEAR = 3;

/** Sums and products of finite numbers, with no column twice. Whatever the others hold, it is monotone in each. */
function isMultilinear(expression: Node, facts: FactsPlan): boolean {
  const seen: Column[] = [];
  const isLinear = (node: Node | undefined): boolean => {
    if (!node) return true;
    const column = asCell(node, occurrencesOf(facts))?.column;
    if (column) return !seen.includes(column) && seen.push(column) > 0 && isFiniteNumber(column);
    if ('A_Const' in node) return isNumberLiteral(node);
    if ('TypeCast' in node) return /^(int[248]|numeric)$/.test(castName(node)) && isLinear(node.TypeCast.arg);
    const { symbol, lexpr, rexpr } = operationIn(node);
    const operators = rexpr && 'A_Const' in rexpr ? /^[-+*/]$/ : /^[-+*]$/;
    return operators.test(symbol) && isLinear(lexpr) && isLinear(rexpr);
  };
  // An aggregate's FILTER reads none of the columns that may have several candidates.
  return isLinear(maskIn(expression)?.value ?? expression);
}

const isFiniteNumber = ({ type }: Column): boolean =>
  !type.isArray && (/^int[248]$/.test(type.base) || type.sql.startsWith('numeric('));

/** Its candidates are sorted as min and max compare them, and a cast of one is never NULL. */
const isPlainValue = ({ type }: Column): boolean =>
  type.sortable && !type.isArray && !['interval', 'jsonb'].includes(type.base);

/** "a has a value or b has one" holds for all of a key's candidates or for none. */
function testsForValues(condition: Node, root: Occurrence): boolean {
  const disjuncts = connectedBy('OR_EXPR', condition) ?? [condition];
  return disjuncts.every((disjunct) => asCell(valueTested(disjunct), [root]));
}

/** Whether the expression is NULL for all the column's candidates or for none. */
function keepsNullness(node: Node | undefined, column: Column, root: Occurrence): boolean {
  const ignores = (part: Node | undefined): boolean => !columnsOfCells(part ?? [], [root]).includes(column);
  const keeps = (part: Node | undefined): boolean => keepsNullness(part, column, root);
  if (!node || 'ColumnRef' in node || ignores(node)) return true;
  if ('TypeCast' in node)
    return /^(int[248]|float[48]|numeric)$/.test(castName(node)) && keeps(node.TypeCast.arg);
  if ('CoalesceExpr' in node) return node.CoalesceExpr.args?.every(keeps) ?? false;
  if ('CaseExpr' in node) {
    const { arg, defresult } = node.CaseExpr;
    const arms = armsOf(node.CaseExpr);
    return (
      ignores(arg) && keeps(defresult) && arms.every(({ expr, result }) => ignores(expr) && keeps(result))
    );
  }
  const { funcname, args = [] } = callIn(node);
  if (funcname)
    return /^(abs|round|trunc|floor|ceil)$/.test(builtinName(funcname) ?? '') && args.every(keeps);
  const { symbol, lexpr, rexpr } = operationIn(node);
  return /^[-+*/]$/.test(symbol) && keeps(lexpr) && keeps(rexpr);
}
