import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import type { Occurrence } from '../../ir/block.js';
import { armsOf, callIn } from '../../ir/expressions.js';
import { canRejectInput } from '../../ir/fallible.js';
import { boolean, caseOf, negation, onlyWhen, operator, valueTest } from '../../parse/build.js';

/**
 * A subquery becomes a join, which would be made for every row. But Postgres does not reach it in every row: CASE,
 * COALESCE, AND, OR and FILTER skip it, and may be what keeps it from failing.
 */

/** The conditions under which Postgres skips a part of an expression, as a chain from the last one that it tries. */
export type Skips = { readonly condition: Node; readonly earlier: Skips } | undefined;

/** The condition that a part is reached. Undefined if it always is. */
export function guardOf(skips: Skips): Node | undefined {
  const branches: [Node, Node][] = [];
  for (let at = skips; at; at = at.earlier) branches.push([at.condition, boolean(false)]);
  return skips && caseOf(branches.reverse(), boolean(true));
}

/** A join's key is computed for every row. So one that can fail is made NULL where its subquery is not reached. */
export function whereReached(key: Node, guard: Node | undefined, occurrences?: readonly Occurrence[]): Node {
  if (!guard || !canRejectInput(key, { occurrences })) return key;
  if (!('RowExpr' in key)) return onlyWhen(guard, key);
  const args = key.RowExpr.args?.map((field) => whereReached(field, guard, occurrences));
  return { RowExpr: { ...key.RowExpr, args } };
}

/** `isTest` says that NULL is as good as false there. */
type MapPart = (part: Node, skips: Skips, isTest?: boolean) => Node;

/** Maps the parts of a node that evaluates only some of them, each with what skips it. Undefined for other nodes. */
export function mapLazyParts(node: Node, around: Skips, map: MapPart): Node | undefined {
  // A window function reads all rows, whichever of them ask for its value.
  if (around && callIn(node).over) return map(node, undefined);
  let skips = around;
  const onlyIf = (arg: Node, part: Node): Node =>
    map(part, { condition: { BooleanTest: { arg, booltesttype: 'IS_NOT_TRUE' } }, earlier: skips });
  const inTurn = (parts: readonly Node[], decides: (value: Node) => Node): Node[] =>
    parts.map((part) => {
      const value = map(part, skips);
      skips = { condition: decides(value), earlier: skips };
      return value;
    });

  if ('CoalesceExpr' in node)
    return { CoalesceExpr: { ...node.CoalesceExpr, args: inTurn(node.CoalesceExpr.args ?? [], valueTest) } };
  if ('BoolExpr' in node) {
    const { boolop, args = [] } = node.BoolExpr;
    const decides = boolop === 'OR_EXPR' ? (value: Node): Node => value : negation;
    return { BoolExpr: { ...node.BoolExpr, args: inTurn(args, decides) } };
  }
  if ('FuncCall' in node && node.FuncCall.agg_filter) {
    const { agg_filter: written, over, ...call } = node.FuncCall;
    const agg_filter = map(written, skips, true);
    const filtered = callIn(onlyIf(agg_filter, { FuncCall: call }));
    return { FuncCall: { ...filtered, agg_filter, over: over && (map(over as Node, skips) as typeof over) } };
  }
  if (!('CaseExpr' in node)) return undefined;

  const { arg, defresult } = node.CaseExpr;
  const operand = arg && map(arg, skips);
  const args = armsOf(node.CaseExpr).map((written): Node => {
    const expr = map(required(written.expr), skips, !operand);
    const isTaken = operand ? operator('=', operand, expr) : expr;
    const result = onlyIf(isTaken, required(written.result));
    skips = { condition: isTaken, earlier: skips };
    return { CaseWhen: { ...written, expr, result } };
  });
  return {
    CaseExpr: { ...node.CaseExpr, arg: operand, args, defresult: defresult && map(defresult, skips) },
  };
}
