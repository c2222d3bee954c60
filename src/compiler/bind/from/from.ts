import type { JoinExpr, Node, RangeVar } from '@pgsql/types';
import { required } from '../../../errors.js';
import { isDeclared } from '../../../schema/rules.js';
import { keyedRelative, needsChase, type Table } from '../../../schema/schema.js';
import { refusal } from '../../faults.js';
import { callIn } from '../../ir/expressions.js';
import { requireSelfContained } from '../../names/free-columns.js';
import { EMPTY_SCOPE, merged, scopeOf, scopeOfJoin, type Scope } from '../../names/scope.js';
import { integer } from '../../parse/build.js';
import { callName, findNode, locationOf } from '../../parse/tree.js';
import type { Context, Relation } from '../context.js';
import { joinDependencies } from '../rules/dependencies.js';
import { mustMerge, requireNothingToRepair } from '../rules/keyed-view.js';
import {
  namesOfTable,
  requireOwnRights,
  scopeOfSubquery,
  subqueryIn,
  type NamedSubquery,
} from './named-subquery.js';
import { soleNullExtension } from './null-extension.js';
import { bindOuterJoin } from './outer-join.js';
import { bindStar } from './star.js';
import { mergeSubquery } from './subquery.js';
import { bindJoinConditions } from './using.js';

/** What an item of FROM can see: the enclosing query, and, if it is LATERAL, the items before it. */
export interface Visible {
  readonly outer: Scope | undefined;
  readonly before: Scope;
}

export function bindFrom(items: readonly Node[], outer: Scope | undefined, context: Context): Relation {
  let from: Relation = { tables: [], conditions: [], scope: EMPTY_SCOPE };
  for (const item of items) from = crossed(from, bindItem(item, { outer, before: from.scope }, context));
  return from;
}

function crossed(left: Relation, right: Relation): Relation {
  return {
    tables: [...left.tables, ...right.tables],
    conditions: [...left.conditions, ...right.conditions],
    scope: merged(left.scope, right.scope),
    nullExtension: soleNullExtension(left.nullExtension, right.nullExtension),
  };
}

function bindItem(item: Node, visible: Visible, context: Context): Relation {
  if ('JoinExpr' in item) return bindJoin(item.JoinExpr, visible, context);
  const subquery = subqueryIn(item, context.references);
  if ('RangeVar' in item) return bindName(item.RangeVar, subquery, context);
  if ('RangeSubselect' in item) {
    const outer = item.RangeSubselect.lateral ? { ...visible.before, outer: visible.outer } : visible.outer;
    return mergeNamed(required(subquery), outer, context);
  }
  if ('RangeTableSample' in item) throw refusal('TABLESAMPLE', item.RangeTableSample.location);
  const call = findNode(item, (node) => 'FuncCall' in node);
  const what = call ? `the function ${callName(callIn(call))}` : 'a table function';
  throw refusal(
    `${what} in FROM`,
    locationOf(item),
    'Put its rows in a table with a primary key, and join that.',
  );
}

const witness = (): Node => integer(1);

function mergeNamed(subquery: NamedSubquery, outer: Scope | undefined, context: Context): Relation {
  const { query, view, location } = subquery;
  const before = context.occurrences.length;
  requireOwnRights(subquery, context.references);
  const relation = mergeSubquery(query, outer, context, location);
  if (view && isDeclared(view))
    requireNothingToRepair(view, { relation, members: context.occurrences.slice(before) }, context, location);
  return { ...relation, scope: scopeOfSubquery(relation.scope.columns, subquery, witness) };
}

function bindName(relation: RangeVar, subquery: NamedSubquery | undefined, context: Context): Relation {
  const { relname = '', location } = relation;
  const target = context.references.target(relation);
  switch (target.kind) {
    case 'star':
      return bindStar(target.star, relation, context);
    case 'cte':
      if (!subquery) throw refusal('a query that also writes', location);
      if (context.references.isRecursive(target.cte)) throw refusal('a recursive query', location);
      requireSelfContained(subquery.query, location, context.references);
      return mergeNamed(subquery, undefined, context);
    case 'table': {
      const { table, query } = target;
      const isMerged =
        query && context.classifier.readsKeyed(query) && (!table.key || mustMerge(query, context));
      return isMerged
        ? mergeNamed(required(subquery), undefined, context)
        : bindTable(table, relation, context);
    }
    case 'unknown':
      throw refusal(`the unknown table "${relname}"`, location);
  }
}

function bindTable(table: Table, relation: RangeVar, context: Context): Relation {
  const definition = context.references.target(relation).query;
  const { alias, location, inh } = relation;
  const relative = isDeclared(table) ? undefined : keyedRelative(table, context.references.schema);
  if (relative) {
    const construct = `"${table.name}", which shares its rows with "${relative.name}" by partitioning or inheritance`;
    throw refusal(construct, location, `Query "${relative.name}", or declare a key for "${table.name}" too.`);
  }
  if (definition && context.classifier.cause(definition)) {
    const construct = `an aggregate over the view "${table.name}", which aggregates over a table with a declared key`;
    throw refusal(construct, location, 'Query the tables under it.');
  }
  if (!inh && needsChase(table))
    throw refusal('ONLY on a table with a declared key', location, 'Leave ONLY out.');
  const occurrence = context.addOccurrence(table, alias?.aliasname ?? table.name, location, !inh);
  const valueOf = joinDependencies(occurrence, context);
  const columns = table.columns.map((column) => ({ name: column.name, value: () => valueOf(column) }));
  return {
    tables: [occurrence],
    conditions: [],
    scope: scopeOf({ ...namesOfTable(table), columns, witness }, alias),
  };
}

function bindJoin(join: JoinExpr, visible: Visible, context: Context): Relation {
  const { jointype, larg, rarg } = join;
  if (jointype === 'JOIN_FULL')
    throw refusal('a FULL JOIN', locationOf(rarg), 'Use a LEFT JOIN from the fact table.');
  const start = context.occurrences.length;
  const left = bindItem(required(larg), visible, context);
  const middle = context.occurrences.length;
  const right = bindItem(required(rarg), { ...visible, before: merged(visible.before, left.scope) }, context);
  const leftSide = { relation: left, members: context.occurrences.slice(start, middle) };
  const rightSide = { relation: right, members: context.occurrences.slice(middle) };

  const both = crossed(left, right);
  const { on, shared } = bindJoinConditions(join, left.scope, right.scope, visible.outer, context);

  let joined: Relation = { ...both, conditions: [...both.conditions, ...on] };
  if (jointype === 'JOIN_LEFT') {
    const outer = bindOuterJoin(leftSide, rightSide, on, context);
    joined = { ...outer, scope: merged(left.scope, outer.scope) };
  } else if (jointype === 'JOIN_RIGHT') {
    const outer = bindOuterJoin(rightSide, leftSide, on, context);
    joined = { ...outer, scope: merged(outer.scope, right.scope) };
  }

  return { ...joined, scope: scopeOfJoin(join, joined.scope, shared) };
}
