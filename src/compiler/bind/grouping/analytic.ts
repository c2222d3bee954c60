import type { Node, SelectStmt } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { anyOf, hasValue } from '../../parse/build.js';
import { conjunctsOf, fingerprint, integerIn, locationOf } from '../../parse/tree.js';
import { cellsIn } from '../../ir/cells.js';
import { findOwn } from '../names/classifier.js';
import type { Context } from '../context.js';
import { bindCuts, namedOutput } from '../cut.js';
import { bindExpression } from '../expressions/expression.js';
import { GroupLevel } from './group-level.js';
import { groupingSets } from './grouping.js';
import { arrangeFacts } from '../from/joins.js';
import { nullExtendedRows } from '../from/null-extension.js';
import { keyRef, type Answer, type Groups, type Output } from '../../ir/block.js';
import { findColumn } from '../names/scope.js';
import { bindOutputs, bindRows } from '../from/subquery.js';
import { measured } from './measured.js';

/** A SELECT with an aggregate, GROUP BY or DISTINCT. */
export function bindAnalytic(select: SelectStmt, context: Context): Answer {
  const rows = bindRows(select, undefined, context);
  const bind = (expression: Node): Node => bindExpression(expression, rows.scope, context);
  const targets = bindOutputs(select, rows.scope, context);

  const level = new GroupLevel(context);
  const hasAggregate =
    !!select.havingClause || !!findOwn(select, (node) => context.classifier.isAggregate(node));
  if (select.distinctClause && !hasAggregate && !select.groupClause?.some((item) => 'GroupingSet' in item)) {
    // Without aggregates, DISTINCT is the only grouping that shows.
    level.sets = [[...new Set(targets.map(({ value }) => level.addKey(value)))]];
  } else {
    level.sets = groupingSets(select, (item) => {
      const isInput = 'ColumnRef' in item && findColumn(item.ColumnRef, rows.scope) !== undefined;
      return level.addKey((isInput ? undefined : namedOutput(item, targets, 'GROUP BY')) ?? bind(item));
    });
  }

  const lift = (expression: Node): Node => level.lift(bind(expression));
  const columns = targets.map(({ name, value }) => ({ name, value: level.lift(value) }));
  const having = conjunctsOf(select.havingClause).map(lift);
  const cuts = bindCuts(select, columns, lift, context);
  if (select.distinctClause) requireDistinctGroups(columns, level);

  const { keys, sets, aggregates } = level;
  const measures = aggregates.map((aggregate) => aggregate.argument);
  const conditions = [...rows.conditions, ...(context.star ? starConditions(level, context) : [])];
  const facts = arrangeFacts({ ...rows, conditions }, measures, [...keys, ...measures], context);
  const nullExtended = nullExtendedRows({ ...rows, conditions }, keys, measures, context);
  const source: Groups = {
    kind: 'groups',
    facts,
    nullExtension:
      nullExtended && keys.length > 0 ? arrangeFacts(nullExtended, [], keys, context) : undefined,
    keys,
    sets: sets.length > 1 ? sets : undefined,
    nullIsNoGroup: context.star !== undefined,
    aggregates,
  };
  return { source, columns, having, cuts };
}

function requireDistinctGroups(columns: readonly Output[], { keys, sets }: GroupLevel): void {
  const shown = new Set(columns.map(({ value }) => fingerprint(value)));
  if (sets.length === 1 && keys.every((_, index) => shown.has(fingerprint(keyRef(index))))) return;
  const location = locationOf(columns) ?? locationOf(keys);
  throw refusal('DISTINCT over groups', location, 'Select every grouping column, or leave DISTINCT out.');
}

/** As in the paper, a star's fact needs a value for each grouping column, and for some aggregated one. */
function starConditions({ keys, sets, aggregated }: GroupLevel, { occurrences }: Context): Node[] {
  const isInEverySet = (index: number): boolean => sets.every((set) => set.includes(index));
  const grouped = keys
    .filter((key, index) => isInEverySet(index) && cellsIn(key, occurrences).length > 0)
    .map(hasValue);
  // Without groups, a fact that no aggregate counts makes no difference.
  if (
    keys.length === 0 ||
    aggregated.length === 0 ||
    aggregated.some(({ unfiltered }) => integerIn(unfiltered) !== undefined)
  ) {
    return grouped;
  }
  const distinct = new Map(
    aggregated.map((each) => measured(each, occurrences)).map((test) => [fingerprint(test), test]),
  );
  return [...grouped, anyOf([...distinct.values()])];
}
