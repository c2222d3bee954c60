import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import { castIn, castName } from '../../ir/expressions.js';
import { builtinName, connectedBy, fieldsIn, fingerprint, itemsOf } from '../../parse/tree.js';

/** A condition as "this expression has one of these values". A constant is its text, and NULL is `null`. */
interface Membership {
  readonly subject: string;
  readonly values: readonly (string | null)[] | 'not null';
}

/**
 * Whether every row that passes `condition` passes `goal`, as Postgres asks before it uses a partial index.
 * A no means only that this was not proved.
 *
 *   c.is_current IS TRUE AND c.status = 'a'  implies  c.is_current AND c.status IN ('a', 'b')
 */
export function implies(condition: Node, goal: Node, occurrence: Occurrence): boolean {
  const follows = (part: Node): boolean => implies(condition, part, occurrence);
  const suffices = (part: Node): boolean => implies(part, goal, occurrence);
  const [allGoals, cases] = [connectedBy('AND_EXPR', goal), connectedBy('OR_EXPR', condition)];
  if (allGoals) return allGoals.every(follows);
  if (cases) return cases.every(suffices);
  if (connectedBy('OR_EXPR', goal)?.some(follows) || connectedBy('AND_EXPR', condition)?.some(suffices))
    return true;

  const [known, wanted] = [membership(condition, occurrence), membership(goal, occurrence)];
  if (known.subject !== wanted.subject) return false;
  if (known.values === 'not null') return wanted.values === 'not null';
  const allowed = wanted.values;
  return known.values.every((value) => (allowed === 'not null' ? value !== null : allowed.includes(value)));
}

const BOOLEAN_TESTS: Readonly<Record<string, Membership['values']>> = {
  IS_FALSE: ['false'],
  IS_NOT_TRUE: ['false', null],
  IS_NOT_FALSE: ['true', null],
  IS_UNKNOWN: [null],
  IS_NOT_UNKNOWN: 'not null',
};

function membership(condition: Node, occurrence: Occurrence): Membership {
  const of = (subject: Node, values: Membership['values']): Membership => ({
    subject: fingerprint(withoutViewCasts(subject, occurrence)),
    values,
  });
  const [negated] = connectedBy('NOT_EXPR', condition) ?? [];
  if (negated) return of(negated, ['false']);
  const { arg: nullable, nulltesttype } = fieldsIn(condition, 'NullTest');
  if (nullable) return of(nullable, nulltesttype === 'IS_NULL' ? [null] : 'not null');
  const { arg: tested, booltesttype = '' } = fieldsIn(condition, 'BooleanTest');
  const allowed = BOOLEAN_TESTS[booltesttype];
  if (tested) return allowed ? of(tested, allowed) : membership(tested, occurrence);
  const { kind = '', name, lexpr, rexpr } = fieldsIn(condition, 'A_Expr');
  const isEquality = builtinName(name) === '=' && ['AEXPR_OP', 'AEXPR_IN', 'AEXPR_OP_ANY'].includes(kind);
  if (isEquality && lexpr && rexpr) {
    for (const [subject, others] of [
      [lexpr, kind === 'AEXPR_OP' ? [rexpr] : listIn(rexpr)],
      [rexpr, [lexpr]],
    ] as const) {
      const base = asCell(withoutViewCasts(subject, occurrence), [occurrence])?.column.type.base;
      const values = others.map((other) => constantIn(other, base));
      const isList = subject === rexpr && kind !== 'AEXPR_OP';
      if (!isList && values.length > 0 && values.every((value) => value !== undefined))
        return of(subject, values);
    }
  }
  return of(condition, ['true']);
}

/** The items of `IN (…)`, which a view's definition spells `= ANY (ARRAY[…]::text[])`. */
function listIn(node: Node): Node[] {
  const array = castName(node) === 'text' ? castIn(node).arg : node;
  return fieldsIn(array, 'A_ArrayExpr').elements ?? itemsOf(node);
}

const isText = (type: string | undefined): boolean => type === 'text' || type === 'varchar';

/** A view's definition casts a varchar to text before it compares it. */
function withoutViewCasts(node: Node, occurrence: Occurrence): Node {
  const { arg, target } = castIn(node);
  return arg && target === 'text' && isText(asCell(arg, [occurrence])?.column.type.base) ? arg : node;
}

/** The text of a constant that is compared with a value of the type `base`. A cast to another type might change it. */
function constantIn(node: Node | undefined, base: string | undefined): string | undefined {
  if (node && 'TypeCast' in node) {
    const { arg, target } = castIn(node);
    const isSame = target === base || (isText(target) && (isText(base) || base === 'bpchar'));
    return isSame ? constantIn(arg, base) : undefined;
  }
  const { boolval, ival, fval, sval } = fieldsIn(node, 'A_Const');
  if (boolval) return String(boolval.boolval ?? false);
  if (sval && base === 'bool')
    return { t: 'true', true: 'true', f: 'false', false: 'false' }[sval.sval ?? ''];
  return ival ? String(ival.ival ?? 0) : sval ? (sval.sval ?? '') : fval?.fval;
}
