import type { JoinExpr, Node } from '@pgsql/types';
import { cast, operator } from '../../parse/build.js';
import { locationOf } from '../../parse/tree.js';
import { asCell } from '../../ir/cells.js';
import type { Context } from '../context.js';
import { withOverloads } from '../expressions/overloads.js';
import { onlyNamed, sharedNames, unknownColumn, type Scope, type ScopeColumn } from '../names/scope.js';

/** Types that Postgres merges into the later one. */
const WIDENINGS = [
  ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'],
  ['varchar', 'text'],
  ['date', 'timestamp', 'timestamptz'],
];

/** What USING or NATURAL amounts to: equalities, and one merged column for each pair. */
export function usingColumns(
  join: JoinExpr,
  left: Scope,
  right: Scope,
  context: Context,
): { equalities: Node[]; columns: ScopeColumn[] } {
  const location = locationOf(join.rarg);
  const names = sharedNames(join, left, right);
  const valueIn = (scope: Scope, name: string): Node => {
    const column = onlyNamed(scope.columns, name, location, scope);
    if (!column) throw unknownColumn(name, location, scope.columns);
    return column.value();
  };
  const pairs = names.map((name) => ({ name, left: valueIn(left, name), right: valueIn(right, name) }));
  return {
    equalities: pairs.map((pair) => withOverloads(operator('=', pair.left, pair.right, location), context)),
    columns: pairs.map(({ name, left, right }) => ({
      name,
      value: () =>
        join.jointype === 'JOIN_RIGHT' ? widened(right, left, context) : widened(left, right, context),
    })),
  };
}

function widened(value: Node, other: Node, { occurrences }: Context): Node {
  const [own = '', others = ''] = [value, other].map((node) => asCell(node, occurrences)?.column.type.base);
  const isNarrower = WIDENINGS.some(
    (types) => types.includes(own) && types.indexOf(own) < types.indexOf(others),
  );
  return isNarrower ? cast(value, others) : value;
}
