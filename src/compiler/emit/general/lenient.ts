import type { Node } from '@pgsql/types';
import { attributesIn } from '../../ir/attributes.js';
import { anyOf, integer, onlyWhen, operator, typeCast } from '../../parse/build.js';
import { builtinName, transform } from '../../parse/tree.js';
import { quoted, type Sql } from '../../sql/expressions.js';
import { embedded } from '../../sql/from-parse-tree.js';

/**
 * An expression that gives NULL, not an error, on a row that is not certain. A join or a filter on ranges may keep a
 * row that no repair has, such as a pair of two versions of one key. If that row divides by zero, either no repair has
 * it or the query itself fails in some repair. So NULL will do.
 *
 *   a / b  →  a / CASE WHEN certain OR b is not 0 THEN b END
 */
export function lenient(expression: Node, certain: Sql): Node {
  const within = (operand: Node, isInDomain: Test | undefined): Node => {
    const value = lenient(operand, certain);
    if (!isInDomain || attributesIn(operand).length === 0) return value;
    return onlyWhen(anyOf([embedded(certain), isInDomain(value)]), value);
  };
  return transform(expression, (node) => {
    if ('FuncCall' in node) {
      const { funcname, args = [] } = node.FuncCall;
      const domains = DOMAINS.get(builtinName(funcname) ?? '');
      if (!domains) return undefined;
      return {
        FuncCall: { ...node.FuncCall, args: args.map((each, place) => within(each, domains[place])) },
      };
    }
    const { kind, name, lexpr, rexpr } = 'A_Expr' in node ? node.A_Expr : {};
    if (kind !== 'AEXPR_OP' || !lexpr || !rexpr || !/^[/%]$/.test(builtinName(name) ?? '')) return undefined;
    return { A_Expr: { kind, name, lexpr: lenient(lexpr, certain), rexpr: within(rexpr, isNotZero) } };
  });
}

type Test = (value: Node) => Node;

/** By its text, since not every divisor is a number. */
const isNotZero: Test = (value) => operator('!~', typeCast(value, 'text'), embedded(quoted('^-?0[.]?0*$')));
const isPositive: Test = (value) => operator('>', value, integer(0));

/** What each argument of a function must be. */
const DOMAINS = new Map<string, readonly (Test | undefined)[]>([
  ['mod', [undefined, isNotZero]],
  ['div', [undefined, isNotZero]],
  ['sqrt', [(value) => operator('>=', value, integer(0))]],
  ['ln', [isPositive]],
  ['log', [isPositive, isPositive]],
  ['log10', [isPositive]],
]);
