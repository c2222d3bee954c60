import type { Alias, JoinExpr, Node, RangeVar, SelectStmt } from '@pgsql/types';
import { refusal, required } from '../../faults.js';
import { integer } from '../../parse/build.js';
import { callName, conjunctsOf, findNode, locationOf, selectIn } from '../../parse/tree.js';
import { needsChase, type Table } from '../../schema.js';
import { isDeclared } from '../../rules.js';
import { ident } from '../../sql/quote.js';
import type { Context, Relation } from '../context.js';
import { bindCondition } from '../expressions/expression.js';
import { bindOuterJoin } from './outer-join.js';
import { soleNullExtension } from './null-extension.js';
import { requireSelfContained } from '../../names/free-columns.js';
import {
  EMPTY_SCOPE,
  merged,
  renamed,
  scopeOf,
  scopeOfJoin,
  type Scope,
  type ScopeTable,
} from '../../names/scope.js';
import { joinDependencies } from '../rules/dependencies.js';
import { mustMerge, requireNothingToRepair } from '../rules/keyed-view.js';
import { bindStar } from './star.js';
import { mergeSubquery } from './subquery.js';
import { usingColumns } from './using.js';

/** What an item of FROM can see: the enclosing query, and, if it is LATERAL, the items before it. */
interface Sight {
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

function bindItem(item: Node, sight: Sight, context: Context): Relation {
  if ('RangeVar' in item) return bindName(item.RangeVar, context);
  if ('JoinExpr' in item) return bindJoin(item.JoinExpr, sight, context);
  if ('RangeSubselect' in item) {
    const { subquery, lateral, alias } = item.RangeSubselect;
    const outer = lateral ? { ...sight.before, outer: sight.outer } : sight.outer;
    return named(mergeSubquery(required(selectIn(subquery)), outer, context, locationOf(item)), '', alias);
  }
  if ('RangeTableSample' in item) throw refusal('TABLESAMPLE', item.RangeTableSample.location);
  const call = findNode(item, (node) => 'FuncCall' in node);
  const what = call && 'FuncCall' in call ? `the function ${callName(call.FuncCall)}` : 'a table function';
  throw refusal(
    `${what} in FROM`,
    locationOf(item),
    'Put its rows in a table with a primary key, and join that.',
  );
}

const witness = (): Node => integer(1);

function named(relation: Relation, name: string, alias: Alias | undefined, columnNames?: Node[]): Relation {
  return {
    ...relation,
    scope: scopeOf({ name, columns: renamed(relation.scope.columns, columnNames), witness }, alias),
  };
}

/** How a query may refer to a table or a view, and to the type of its rows. */
export const namesOf = (table: Table): Pick<ScopeTable, 'name' | 'schema' | 'rowType'> => ({
  name: table.name,
  schema: table.schema,
  rowType: `${table.temporary ? 'pg_temp' : ident(table.schema)}.${ident(table.name)}`,
});

function bindName(relation: RangeVar, context: Context): Relation {
  const { relname = '', alias, location } = relation;
  const target = context.references.target(relation);
  switch (target.kind) {
    case 'star':
      return bindStar(target.star, relation, context);
    case 'cte': {
      if (!target.query) throw refusal('a query that also writes', location);
      if (context.references.isRecursive(target.cte)) throw refusal('a recursive query', location);
      requireSelfContained(target.query, location, context.references);
      return named(
        mergeSubquery(target.query, undefined, context, location),
        relname,
        alias,
        target.cte.aliascolnames,
      );
    }
    case 'table':
      return bindTableOrView(target.table, target.query, relation, context);
    case 'unknown':
      throw refusal(`the unknown table "${relname}"`, location);
  }
}

function bindTableOrView(
  table: Table,
  query: SelectStmt | undefined,
  relation: RangeVar,
  context: Context,
): Relation {
  const { relname = '', alias, location } = relation;
  if (!query || !context.classifier.readsKeyed(query) || (table.key && !mustMerge(query, context)))
    return bindTable(table, relation, query, context);
  const before = context.occurrences.length;
  const view = throughView(table, location, context, () =>
    mergeSubquery(query, undefined, context, location),
  );
  if (isDeclared(table)) {
    requireNothingToRepair(
      table,
      { relation: view, members: context.occurrences.slice(before) },
      context,
      location,
    );
  }
  const columns = view.scope.columns.map((column, index) => ({
    ...column,
    name: required(table.columns[index]).name,
  }));
  return { ...view, scope: scopeOf({ ...namesOf(table), name: relname, columns, witness }, alias) };
}

/** The rewrite reads a view's tables with the user's rights, and row-level security may then show other rows. */
export function throughView<T>(
  view: Table,
  location: number | undefined,
  context: Context,
  bind: () => T,
): T {
  const secured = view.view?.runsAsInvoker ? undefined : context.classifier.securedTableUnder(view);
  if (!secured) return bind();
  throw refusal(
    `the view "${view.name}", since "${secured.name}" has row-level security`,
    location,
    'Declare a key for the view itself, or set security_invoker on it.',
  );
}

function bindTable(
  table: Table,
  relation: RangeVar,
  definition: SelectStmt | undefined,
  context: Context,
): Relation {
  const { alias, location, inh } = relation;
  const relative = isDeclared(table) ? undefined : context.classifier.keyedRelative(table);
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
    scope: scopeOf({ ...namesOf(table), columns, witness }, alias),
  };
}

function bindJoin(join: JoinExpr, sight: Sight, context: Context): Relation {
  const { jointype, larg, rarg, quals } = join;
  if (jointype === 'JOIN_FULL')
    throw refusal('a FULL JOIN', locationOf(rarg), 'Use a LEFT JOIN from the fact table.');
  const start = context.occurrences.length;
  const left = bindItem(required(larg), sight, context);
  const middle = context.occurrences.length;
  const right = bindItem(required(rarg), { ...sight, before: merged(sight.before, left.scope) }, context);
  const leftSide = { relation: left, members: context.occurrences.slice(start, middle) };
  const rightSide = { relation: right, members: context.occurrences.slice(middle) };

  const both = crossed(left, right);
  const using = usingColumns(join, left.scope, right.scope, context);
  const written = quals && bindCondition(quals, { ...both.scope, outer: sight.outer }, context);
  const on = [...using.equalities, ...conjunctsOf(written)];

  let joined: Relation = { ...both, conditions: [...both.conditions, ...on] };
  if (jointype === 'JOIN_LEFT') {
    const outer = bindOuterJoin(leftSide, rightSide, on, context);
    joined = { ...outer, scope: merged(left.scope, outer.scope) };
  } else if (jointype === 'JOIN_RIGHT') {
    const outer = bindOuterJoin(rightSide, leftSide, on, context);
    joined = { ...outer, scope: merged(outer.scope, right.scope) };
  }

  return { ...joined, scope: scopeOfJoin(join, joined.scope, using.columns) };
}
