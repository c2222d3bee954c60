import type { JoinExpr, Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { coalesce } from '../../ir/expressions.js';
import { boolean, cast, operator } from '../../parse/build.js';
import { fingerprint, locationOf, selectIn, targetsOf } from '../../parse/tree.js';
import { ident } from '../../sql/quote.js';
import type { Context } from '../context.js';
import { isDetached, sampleOf } from '../expressions/detached.js';
import { FIRST_USER_OID, withOverloads } from '../expressions/overloads.js';
import { onlyNamed, sharedNames, type Scope, type ScopeColumn } from '../../names/scope.js';

/** What USING or NATURAL amounts to: equalities, and one merged column for each pair. */
export function usingColumns(
  join: JoinExpr,
  left: Scope,
  right: Scope,
  context: Context,
): { equalities: Node[]; columns: ScopeColumn[] } {
  const location = locationOf(join.rarg);
  const names = sharedNames(join, left, right);
  const valueIn = (scope: Scope, name: string): Node => onlyNamed(name, scope, location).value();
  const pairs = names.map((name) => ({ name, left: valueIn(left, name), right: valueIn(right, name) }));
  return {
    equalities: pairs.map((pair) => withOverloads(operator('=', pair.left, pair.right, location), context)),
    columns: pairs.map(({ name, ...pair }) => ({ name, value: () => mergedColumn(pair, join, context) })),
  };
}

/** One side's value, in the type that both sides have in common. An inner join takes the side that is of that type. */
function mergedColumn(
  { left, right }: Record<'left' | 'right', Node>,
  { jointype }: JoinExpr,
  context: Context,
): Node {
  const isRight = jointype === 'JOIN_RIGHT';
  const value = isRight ? right : left;
  const types = [left, right].map((side) => asCell(side, context.occurrences)?.column.type);
  if (types[0] && types[0].base === types[1]?.base && types[0].base !== 'numeric') return value;
  const samples = [left, right].map((side) => sampleOf(side, context));
  if (fingerprint(samples[0]) === fingerprint(samples[1])) return value;

  // Postgres types a CASE as it does a merged column, its ELSE first. But nothing is then known of keys.
  let merged: Node = {
    CaseExpr: { args: [{ CaseWhen: { expr: boolean(isRight), result: right } }], defresult: left },
  };
  if (!samples.every((sample) => isDetached(sample, context.references))) return merged;
  const needsNoCast = context.references.schema.assume(
    [coalesce(...samples), ...samples],
    ([common, ...sides]) => {
      const [isLeftAlike, isRightAlike] = sides.map((side) => side.baseOid === common?.baseOid);
      const [hasLeftScale, hasRightScale] = samples.map(
        (sample) => common?.base === 'numeric' && hasModifier(sample),
      );
      if (jointype === 'JOIN_INNER' && isRightAlike && !hasRightScale) {
        merged = right;
        return !!isLeftAlike && !hasLeftScale;
      }
      if (common && common.baseOid < FIRST_USER_OID) merged = cast(value, ident(common.base));
      return !!(isRight ? isRightAlike : isLeftAlike);
    },
  );
  return needsNoCast ? value : merged;
}

/** To Postgres, numeric(4, 2) is not the common type numeric. That decides between 3.00 and 3. */
function hasModifier(sample: Node | undefined): boolean {
  if (sample && 'SubLink' in sample)
    return hasModifier(targetsOf(selectIn(sample.SubLink.subselect) ?? {})[0]?.val);
  return !!sample && 'TypeCast' in sample && !!sample.TypeCast.typeName?.typmods;
}
