import type { JoinExpr, Node } from '@pgsql/types';
import { FIRST_USER_OID } from '../../../schema/schema.js';
import { ident } from '../../../sql-text/quote.js';
import { asCell } from '../../ir/cells.js';
import { coalesce } from '../../ir/expressions.js';
import { merged, onlyNamed, sharedNames, type Scope, type ScopeColumn } from '../../names/scope.js';
import { boolean, caseOf, operator, typeCast } from '../../parse/build.js';
import { conjunctsOf, fieldsIn, fingerprint, locationOf, selectIn, targetsOf } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { isDetached, sampleOf } from '../expressions/detached.js';
import { bindCondition } from '../expressions/expression.js';
import { withOverloads } from '../expressions/overloads.js';

/** A join's conditions. USING or NATURAL amounts to equalities, and one `shared` column for each pair. */
export function bindJoinConditions(
  join: JoinExpr,
  left: Scope,
  right: Scope,
  outer: Scope | undefined,
  context: Context,
): { on: Node[]; shared: ScopeColumn[] } {
  const location = locationOf(join.rarg);
  const names = sharedNames(join, left, right);
  const valueIn = (scope: Scope, name: string): Node => onlyNamed(name, scope, location).value();
  const pairs = names.map((name) => ({ name, left: valueIn(left, name), right: valueIn(right, name) }));
  const equalities = pairs.map((pair) =>
    withOverloads(operator('=', pair.left, pair.right, location), context),
  );
  const written = join.quals && bindCondition(join.quals, { ...merged(left, right), outer }, context);
  return {
    on: [...equalities, ...conjunctsOf(written)],
    shared: pairs.map(({ name, ...pair }) => ({ name, value: () => mergedColumn(pair, join, context) })),
  };
}

/** One side's value, in the type that both sides have in common. An inner join takes the side that is of that type. */
function mergedColumn(
  { left, right }: Record<'left' | 'right', Node>,
  { jointype }: JoinExpr,
  context: Context,
): Node {
  if (jointype === 'JOIN_FULL') return coalesce(left, right);
  const isRight = jointype === 'JOIN_RIGHT';
  const value = isRight ? right : left;
  const types = [left, right].map((side) => asCell(side, context.occurrences)?.column.type);
  if (types[0] && types[0].base === types[1]?.base && types[0].base !== 'numeric') return value;
  const samples = [left, right].map((side) => sampleOf(side, context));
  if (fingerprint(samples[0]) === fingerprint(samples[1])) return value;

  // Postgres types a CASE as it does a merged column, its ELSE first. But nothing is then known of keys.
  const byCase = caseOf([[boolean(isRight), right]], left);
  if (!samples.every((sample) => isDetached(sample, context.references))) return byCase;
  const other = context.references.schema.assume([coalesce(...samples), ...samples], ([common, ...sides]) => {
    const [isLeftAlike, isRightAlike] = sides.map((side) => side.baseOid === common?.baseOid);
    const [hasLeftScale, hasRightScale] = samples.map(
      (sample) => common?.base === 'numeric' && hasModifier(sample),
    );
    if (jointype === 'JOIN_INNER' && isRightAlike && !hasRightScale)
      return (isLeftAlike && !hasLeftScale) || right;
    if (isRight ? isRightAlike : isLeftAlike) return true;
    return !!common && common.baseOid < FIRST_USER_OID && typeCast(value, ident(common.base));
  });
  return other === true ? value : other || byCase;
}

/** To Postgres, numeric(4, 2) is not the common type numeric. That decides between 3.00 and 3. */
function hasModifier(sample: Node | undefined): boolean {
  if (sample && 'SubLink' in sample)
    return hasModifier(targetsOf(selectIn(sample.SubLink.subselect) ?? {})[0]?.val);
  return !!fieldsIn(sample, 'TypeCast').typeName?.typmods;
}
