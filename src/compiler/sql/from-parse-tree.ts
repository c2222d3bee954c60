import type { Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { checkExtent } from '../parse/limits.js';
import { NEEDS_PARENTHESES, print } from '../parse/print.js';
import { fingerprint, itemsOf, locationOf, strings, transform } from '../parse/tree.js';
import { infix } from './expressions.js';
import { cases } from './logic.js';
import { col, list, raw, star } from './template.js';
import { intern, Strength, type Expression, type Sql } from './tree.js';

/** Our own SQL, to stand in a parse tree. It is behind a function so that no walk of that tree enters it. */
export const embedded = (value: Sql): Node => ({ Embedded: () => value }) as unknown as Node;

/** An expression of the user's or of the planner's. Nothing in it is folded. */
export function toSql(expression: Node): Sql {
  checkExtent(expression);
  return convert(expression);
}

const convert = (node: Node): Sql => asOwnNode(node) ?? deparsed(node);

function asOwnNode(node: Node): Sql | undefined {
  if ('Embedded' in node) return (node.Embedded as () => Sql)();
  if ('ColumnRef' in node) {
    const { fields = [] } = node.ColumnRef;
    const [name = '', table, schema] = strings(fields).toReversed();
    if (schema !== undefined) return undefined;
    if ('A_Star' in required(fields.at(-1))) return star(table);
    return table === undefined ? col(name) : col(table, name);
  }
  if ('BoolExpr' in node) {
    const { boolop, args = [] } = node.BoolExpr;
    const kind = boolop === 'AND_EXPR' ? 'and' : boolop === 'OR_EXPR' ? 'or' : 'not';
    return intern<Expression>({ kind, parts: args.map(convert) });
  }
  if ('CaseExpr' in node && !node.CaseExpr.arg) {
    const { args = [], defresult } = node.CaseExpr;
    const arms = args.flatMap((arm) => ('CaseWhen' in arm ? arm.CaseWhen : []));
    return cases(
      arms.map(({ expr, result }) => [convert(required(expr)), convert(required(result))]),
      defresult && convert(defresult),
    );
  }
  const { kind, name, lexpr, rexpr } = 'A_Expr' in node ? node.A_Expr : {};
  const isInfix = kind === 'AEXPR_OP' && name?.length === 1 && lexpr && rexpr;
  return isInfix ? infix(convert(lexpr), strings(name).join(), convert(rexpr)) : undefined;
}

/** Nobody reads a longer list, so it may stay on one line. */
const LONGEST_BROKEN_LIST = 1000;

/** Any other construct is the deparser's to write. Names stand in for its parts, and its text is cut at those. */
function deparsed(node: Node): Sql {
  const parts: Sql[] = [];
  const names: { sval?: string }[] = [];
  const calls: string[] = [];
  const standIn = (part: Sql, original: Node): Node => {
    const name = (names[parts.push(part) - 1] = {});
    return { ColumnRef: { fields: [{ String: name }], location: locationOf(original) } };
  };
  const outline = transform(node, (each) => {
    if ('FuncCall' in each) calls.push(strings(each.FuncCall.funcname).join('.'));
    if ('FuncCall' in each && each.FuncCall.over) calls.push('OVER');
    if ('SubLink' in each) calls.push('SELECT');
    // BETWEEN holds its two ends in a list too.
    const items = itemsOf(each);
    if (items.length > 2 && items.length <= LONGEST_BROKEN_LIST)
      return { List: { items: [standIn(list(items.map(convert)), each)] } };
    const part = asOwnNode(each);
    return part && standIn(part, each);
  });
  // Only the outline is searched. Its parts would be searched again at each level that they are nested in.
  const taken = new Set(fingerprint(outline).match(/part\d*_/g));
  let stem = 'part_';
  for (let attempt = 2; taken.has(stem); attempt++) stem = `part${attempt}_`;
  names.forEach((name, place) => (name.sval = `${stem}${place}`));
  const isEnclosed = NEEDS_PARENTHESES.some((kind) => kind in node);
  const pieces = (isEnclosed ? print(outline).slice(1, -1) : print(outline)).split(
    new RegExp(`${stem}(\\d+)`),
  );
  return raw(
    pieces.filter((_, place) => place % 2 === 0),
    pieces.filter((_, place) => place % 2 === 1).map((number) => required(parts[Number(number)])),
    isEnclosed ? Strength.Comparison : Strength.Atom,
    calls,
  );
}
