import type { Node, SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import { refusal } from '../../faults.js';
import { defineAs, ref, refsTo, type Attribute } from '../../ir/attributes.js';
import { occurrencesOf, type KeyJoin, type Occurrence, type Reading } from '../../ir/block.js';
import { aggregate, scan } from '../../ir/build.js';
import { asCell, cellRef, cellsIn, mapCells, sameCell, type Cell } from '../../ir/cells.js';
import type { Operator } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { distinctBy } from '../../lists.js';
import { valueTest } from '../../parse/build.js';
import { fingerprint, locationOf, transform } from '../../parse/tree.js';
import type { Context, Relation } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { arrangeFacts } from '../from/joins.js';
import { bindOutputs, bindRows } from '../from/subquery.js';
import { columnValuesIn } from '../rules/dependencies.js';
import type { Binder, BoundSelect } from '../select/binder.js';
import { requireScalars } from '../select/set-returning.js';
import { bindOrdering } from '../select/order.js';

/** A SELECT on a star's name, with no aggregate and no GROUP BY: a set of rows without NULLs. */
export function bindStandard(select: SelectStmt, binder: Binder): BoundSelect {
  const context = binder.newContext();
  requireScalars([select.targetList, select.sortClause], context);
  const rows = bindRows(select, undefined, context);
  const targets = bindOutputs(select, rows.scope, context);
  const { occurrences, star } = context;
  const tables = occurrences.filter(({ table }) => !table.within);
  const stranger = tables.length > required(star).dimensions.length + 1 ? tables.at(-1) : undefined;
  if (stranger) {
    throw refusal('a standard query on a star that reads another table', stranger.location, 'Use GROUP BY.');
  }

  const keys = distinctBy(targets, ({ value }) => fingerprint(value));
  const attributes = keys.map(({ name }) => binder.attributes.add(name, false));
  const lift = (expression: Node): Node =>
    transform(expression, (node) => {
      const attribute = attributes[keys.findIndex(({ value }) => fingerprint(value) === fingerprint(node))];
      if (attribute && (node === expression || cellsIn(node, occurrences).length > 0)) return ref(attribute);
      if (!asCell(node, occurrences)) return undefined;
      const construct = 'a standard query that is ordered by a column it does not show';
      throw refusal(construct, locationOf(expression), 'Select that column too.');
    });
  const columns = targets.map(({ name, value }) => ({ name, value: lift(value) }));
  const bind = (item: Node): Node => lift(bindExpression(item, rows.scope, context));
  const ordering = bindOrdering(select, columns, bind, binder);
  return { input: standardRows(valuesOf(keys), attributes, rows, context), columns, ordering };
}

function standardRows(keys: Node[], attributes: Attribute[], rows: Relation, context: Context): Operator {
  const { occurrences, optionalJoins, star } = context;
  const read = cellsIn([...keys, ...rows.conditions], occurrences);
  const wholeRows =
    required(star).fact.repairs === 'rows' ||
    read.some(({ occurrence }) => isBeyondPaper(occurrence, rows.tables));
  const values = wholeRows ? columnValuesIn(keys, occurrences) : read.map(cellRef);
  const conditions = [...values.map(valueTest), ...rows.conditions];
  const facts = arrangeFacts({ ...rows, conditions }, [], keys, context);
  if (wholeRows) {
    const scanned = attributes.map(({ name }) => context.attributes.add(name, false));
    const input = scan({ facts, definitions: defineAs(scanned, keys) });
    return aggregate({ input, keys: defineAs(attributes, refsTo(scanned)), aggregations: [] });
  }

  const isFirstHop = ({ inputs }: KeyJoin): boolean => cellsIn(inputs, [facts.root]).length > 0;
  const beyond = facts.joins.find((join) => !isFirstHop(join))?.occurrence;
  if (beyond) {
    // The paper defines these rows for stars alone.
    throw refusal(
      `a standard query that reads "${beyond.alias}", a dimension of a dimension`,
      beyond.location,
      'Use GROUP BY, or select only columns of the fact table and of its own dimensions.',
    );
  }
  const independent = rows.conditions.every((condition) => cellsIn(condition, occurrences).length <= 1);
  const alone = optionalJoins
    .filter((join) => isFirstHop(join) && !isBeyondPaper(join.occurrence, rows.tables))
    .filter(({ inputs }) => inputs.every((input) => asCell(input, [facts.root])))
    .flatMap((join) => dimensionAlone(join, { facts, keys }, read));
  // A query for a dimension's attributes learns nothing more from the facts.
  const needsFacts = alone.length === 0 || facts.joins.length === 0;
  const readings = [...(needsFacts ? [{ facts, keys }] : []), ...alone].map((reading) =>
    withQuantifiers(reading, independent),
  );
  return { kind: 'standard', rows: { readings, independent }, keys: attributes, outputs: attributes };
}

/** The paper's definition needs cells, and dimensions that are found by a key alone. Otherwise it is DISTINCT over the join. */
function isBeyondPaper(occurrence: Occurrence, facts: readonly Occurrence[]): boolean {
  const { repairs, rules, within } = occurrence.table;
  return repairs === 'rows' || !!within || (!facts.includes(occurrence) && !!(rules?.where ?? rules?.period));
}

type Selection = Pick<Reading, 'facts' | 'keys'>;

/** The same query on one dimension, if that has all its columns: the m-Chase holds keys that have no fact. */
function dimensionAlone(
  { occurrence, key, inputs }: KeyJoin,
  { facts, keys }: Selection,
  read: readonly Cell[],
): Selection[] {
  const moved = (cell: Cell): Cell | undefined => {
    if (cell.occurrence === occurrence) return cell;
    const column = key[inputs.findIndex((input) => sameCell(required(asCell(input, [facts.root])), cell))];
    return column && { occurrence, column };
  };
  if (read.length === 0 || !read.every(moved)) return [];
  const move = (expression: Node): Node =>
    mapCells(expression, [facts.root], (cell) => cellRef(moved(cell) ?? cell));
  return [{ facts: { root: occurrence, joins: [], filter: facts.filter.map(move) }, keys: keys.map(move) }];
}

function withQuantifiers({ facts, keys }: Selection, independent: boolean): Reading {
  const occurrences = occurrencesOf(facts);
  const read = cellsIn([...keys, ...facts.filter], occurrences);
  const isRead = (cell: Cell): boolean => read.some((other) => sameCell(other, cell));
  const { root, joins } = facts;
  const holdsFactKey = root.table.declaredKey?.every((column) => isRead({ occurrence: root, column }));
  const determined = holdsFactKey
    ? occurrences
    : joins.filter(({ inputs }) => cellsIn(inputs, [root]).every(isRead)).map((join) => join.occurrence);
  // For other conditions the paper gives a lower bound: the rows whose every column is free of conflict.
  const pinned = cellsIn(independent ? keys : [...keys, ...facts.filter], determined).map(cellRef);
  return { facts, keys, determined, pinned };
}
