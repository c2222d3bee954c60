import type { JoinExpr, Node, SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import { notSingleBlock, refusal } from '../../faults.js';
import { filter, join, ONE_ROW } from '../../ir/build.js';
import type { Operator } from '../../ir/operators.js';
import { EMPTY_SCOPE, merged, scopeOfJoin, type Scope } from '../../names/scope.js';
import { conjunctsOf, locationOf } from '../../parse/tree.js';
import { bindCondition } from '../expressions/expression.js';
import type { Visible } from '../from/from.js';
import { bindJoinConditions } from '../from/using.js';
import { starConditions } from '../grouping/star-conditions.js';
import { SetReturningCalls } from './set-returning.js';
import { bindItem, type Item } from './from-item.js';
import type { RowSource } from './source.js';
import { Steps, type Tools } from './subqueries.js';

/** FROM and WHERE of any shape, as joins and filters. Planning makes scans of them where it can. */
export function composedSource(
  select: SelectStmt,
  outer: Scope | undefined,
  isTop: boolean,
  tools: Tools,
): RowSource {
  const { binder, context, deferred } = tools;
  const { fromClause = [], whereClause } = select;
  const steps = new Steps(binder, deferred);

  function bindJoinOrItem(node: Node, around: Visible, isAnswer = false): Item {
    if (!('JoinExpr' in node)) return bindItem(node, around, isAnswer, tools);
    const { larg, rarg } = node.JoinExpr;
    const left = bindJoinOrItem(required(larg), around);
    const before = merged(around.before, left.scope);
    return joined(node.JoinExpr, left, bindJoinOrItem(required(rarg), { outer, before }));
  }

  function joined(clause: JoinExpr, left: Item, right: Item, location = locationOf(clause.rarg)): Item {
    if (binder.isStrong) throw notSingleBlock('a join to a subquery that aggregates', location);
    const { on, shared } = bindJoinConditions(clause, left.scope, right.scope, outer, context);
    return {
      operator: joinOf(clause, left.operator, right.operator, on, location),
      scope: scopeOfJoin(clause, merged(left.scope, right.scope), shared),
      cells: new Map([...left.cells, ...right.cells]),
      isStar: left.isStar || right.isStar,
      totals: [],
    };
  }

  function joinOf({ jointype }: JoinExpr, a: Operator, b: Operator, on: Node[], location?: number): Operator {
    const own = new Steps(binder, deferred);
    if (!jointype || jointype === 'JOIN_INNER') {
      own.filter(on);
      return own.applyTo(join('inner', a, b, [], { location }));
    }
    const [kept, other] = jointype === 'JOIN_RIGHT' ? [b, a] : [a, b];
    const conditions = on.map((condition) => own.resolve(condition));
    const right = own.applyTo(other);
    if (jointype === 'JOIN_FULL' && right !== other)
      throw refusal('a subquery in the condition of a FULL JOIN', location, 'Move it into one of the sides.');
    return join(jointype === 'JOIN_FULL' ? 'full' : 'left', kept, right, conditions, { location });
  }

  let from: Item | undefined;
  for (const node of fromClause) {
    const before = from?.scope ?? EMPTY_SCOPE;
    const item = bindJoinOrItem(node, { outer, before }, isTop && fromClause.length === 1);
    from = from ? joined({}, from, item, locationOf(node)) : item;
  }
  from ??= { operator: ONE_ROW, scope: EMPTY_SCOPE, cells: new Map(), isStar: false, totals: [] };

  const scope = { ...from.scope, outer };
  steps.filter(conjunctsOf(whereClause && bindCondition(whereClause, scope, context)));
  const rows = steps.applyTo(from.operator);
  const setCalls = new SetReturningCalls(binder);
  const { isStar } = from;
  return {
    ...from,
    scope,
    rows,
    resolve: (expression) => setCalls.lift(steps.resolve(expression)),
    finish: (grouping) =>
      filter(setCalls.applyTo(steps.applyTo(rows)), isStar ? starConditions(grouping, []) : []),
  };
}
