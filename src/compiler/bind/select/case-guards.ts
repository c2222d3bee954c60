import type { CaseExpr, CaseWhen, Node } from '@pgsql/types';
import { required } from '../../faults.js';
import { readsRange } from '../../ir/attributes.js';
import { nullValue } from '../../parse/build.js';

/**
 * A subquery becomes a join, which is made for every row. So in an arm of a CASE it gets NULL for its outer
 * columns wherever that arm is not taken.
 *
 *   CASE WHEN n > 0 THEN (SELECT sum(x / n) …) END  →  … (SELECT sum(x / CASE WHEN n > 0 THEN n END) …) …
 */
export type Guard = (value: Node) => Node;

/** Maps each part of a CASE, given the guard under which Postgres evaluates that part. */
export function mapArms(
  { arg, args = [], defresult, ...rest }: CaseExpr,
  outer: Guard | undefined,
  map: (part: Node, guard: Guard | undefined) => Node,
): Node {
  const operand = arg && map(arg, outer);
  const arms: CaseWhen[] = [];
  const guard = (taken?: Node): Guard | undefined => {
    const passed = arms.map(({ expr }) => expr);
    // A subquery that read a range would have to be evaluated for each of its values.
    if ((!taken && passed.length === 0) || readsRange([operand, passed, taken])) return outer;
    return (value) => {
      const whens = passed.map((expr): Node => ({ CaseWhen: { expr, result: nullValue } }));
      const inner: CaseExpr = taken
        ? { arg: operand, args: [...whens, { CaseWhen: { expr: taken, result: value } }] }
        : { arg: operand, args: whens, defresult: value };
      return outer ? outer({ CaseExpr: inner }) : { CaseExpr: inner };
    };
  };
  for (const when of args) {
    const written = required('CaseWhen' in when ? when.CaseWhen : undefined);
    const expr = map(required(written.expr), guard());
    arms.push({ ...written, expr, result: map(required(written.result), guard(expr)) });
  }
  const otherwise = defresult && map(defresult, guard());
  return {
    CaseExpr: { ...rest, arg: operand, args: arms.map((arm) => ({ CaseWhen: arm })), defresult: otherwise },
  };
}
