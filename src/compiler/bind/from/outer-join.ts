import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { sidesOfEquality } from '../../ir/expressions.js';
import { mapValues } from '../../names/scope.js';
import { allOf, onlyWhen, valueTest } from '../../parse/build.js';
import { locationOf } from '../../parse/tree.js';
import type { Context, Relation } from '../context.js';
import { isReachedByKeys, joinOptionally, type JoinSide } from './joins.js';
import { overNullExtension, soleNullExtension } from './null-extension.js';
import { isNullWithout } from './null-rejection.js';

/** An outer join that keeps every row of `kept`. Its scope is only that of the other side. */
export function bindOuterJoin(
  kept: JoinSide,
  other: JoinSide,
  on: readonly Node[],
  context: Context,
): Relation {
  const fromDimension = !isReachedByKeys(other, on, context) && isReachedByKeys(kept, on, context);
  if (fromDimension) return nullExtended(kept.relation, other, on);
  // The join is made on the key alone, since its other conditions may hold for some of a key's candidates
  // only. Where they fail, the columns read as NULL.
  const { tables, scope } = other.relation;
  const { matched, onKeyAlone } = joinOptionally(other, on, context);
  const masked = (value: Node): Node =>
    onKeyAlone && asCell(value, tables) ? value : onlyWhen(allOf(matched), value);
  return { ...kept.relation, scope: mapValues(scope, masked) };
}

function nullExtended(
  dimension: Relation,
  { relation: facts, members }: JoinSide,
  on: readonly Node[],
): Relation {
  const nullExtension = {
    absent: members,
    conditions: [...facts.conditions, ...on],
    location: locationOf(on),
  };
  const foreignKey = on
    .flatMap(sidesOfEquality)
    .map(([side]) => side)
    .filter((side) => asCell(side, members));
  const nullWhenUnmatched = (value: Node): Node => {
    if (isNullWithout(value, members)) return value;
    throw overNullExtension('a computed column of the facts', nullExtension.location);
  };
  return {
    tables: [...dimension.tables, ...facts.tables],
    conditions: [...dimension.conditions, ...nullExtension.conditions],
    nullExtension: soleNullExtension(nullExtension, dimension.nullExtension, facts.nullExtension),
    scope: mapValues(facts.scope, nullWhenUnmatched, (witness) =>
      nullWhenUnmatched(onlyWhen(allOf(foreignKey.slice(0, 1).map(valueTest)), witness)),
    ),
  };
}
