import type { RangeVar } from '@pgsql/types';
import { needsChase, type Table } from '../../schema/schema.js';
import type { StoredChase } from '../../schema/stored.js';
import { CHOSEN_ALIAS } from '../../sql-text/marker.js';
import { tableName } from '../../sql-text/quote.js';
import { Text, type Edit, type Span } from '../../sql-text/splice.js';
import type { Form } from '../access/chosen/forms.js';
import { chosenRows } from '../access/chosen/rows.js';
import { findNode } from '../parse/tree.js';
import { star, verbatim } from '../sql/expressions.js';
import { aliased } from '../sql/from.js';
import { printOperand } from '../sql/print.js';
import { select, withCtes, type Query } from '../sql/queries.js';
import { dimensionsIn } from './dimensions.js';
import { fallibleNames } from './fallible.js';
import { withViews, type Choice } from './plan.js';
import { aliasOf, groupByDependents, mendReferences } from './references.js';
import { sampling, type Sampling } from './sample.js';
import { columnsOfStandIn, nameIn, type TableUse } from './uses.js';

export interface Substitution {
  readonly formOf: (table: Table) => Form;
  /** By their tables' OIDs. */
  readonly stores: ReadonlyMap<number, StoredChase>;
  /** A condition that fails if what was looked up about a table no longer holds. */
  readonly guardOf?: ((table: Table) => string) | undefined;
}

/**
 * The statement, on the chosen repair. Only names are replaced, so it works for any SQL that Postgres runs.
 *
 * SELECT sum(x) FROM t  →  SELECT sum(x) FROM (SELECT * FROM (…) AS starchase_chosen) AS t
 */
export function onChosenRepair(choice: Choice, substitution: Substitution, part?: Span): string {
  const choices = withViews(choice);

  const isSplit = (table: Table): boolean => needsChase(table) && substitution.formOf(table) === 'split';
  const place = {
    ...substitution,
    readsAll: choice.classifier.aggregatesAnything(choice.query),
    isJoined: choices.flatMap(({ uses }) => uses).filter(({ table }) => !table.view).length > 1,
    dimensions: choices.flatMap((each) => dimensionsIn(each, isSplit)),
    hasSets: choices.some(({ query }) => findNode(query, (node) => 'GroupingSet' in node)),
    fallible: fallibleNames(choice),
  };
  return replaceIn(choice, { ...place, isRescanned: false, isView: false }, part);
}

/** Where a query stands in the statement. */
interface Place extends Substitution {
  readonly readsAll: boolean;
  readonly isJoined: boolean;
  readonly dimensions: readonly TableUse[];
  readonly hasSets: boolean;
  readonly fallible: ReadonlySet<string>;
  readonly isRescanned: boolean;
  readonly isView: boolean;
}

function replaceIn(choice: Choice, place: Place, part?: Span): string {
  const text = new Text(choice.sql);
  const edits = choice.replaced.flatMap(({ use }) => {
    const alias = aliasOf(use, choice);
    return [...groupByDependents(use, alias, text, choice), ...mendReferences(use, alias, text)];
  });
  // They are in order, so the subqueries in a sample's arguments have been replaced before it.
  for (const { use, view } of choice.replaced) {
    const isRescanned = place.isRescanned || use.isRescanned;
    const sample = use.sample && sampling(use.sample, text, CHOSEN_ALIAS, (span) => text.edited(edits, span));
    const body = view
      ? `(\n${replaceIn(view, { ...place, isRescanned, isView: true }).replace(/;\s*$/, '')}\n)`
      : printOperand(chosenTable(use, { ...place, isRescanned }, sample));
    edits.push(standIn(use.relation, text, body, aliasOf(use, choice)));
    if (sample) edits.push({ ...sample.span, sql: '' });
  }
  // A CTE around the view must not catch the names inside it.
  for (const { relation, table } of place.isView ? choice.uses : []) {
    if (relation.schemaname ?? choice.replaced.some(({ use }) => use.relation === relation)) continue;
    edits.push({ ...text.name(relation.location, 1), sql: tableName(table) });
  }
  return text.edited(edits, part);
}

function chosenTable(use: TableUse, place: Place, sample: Sampling | undefined): Query {
  const guard = place.guardOf ? [verbatim(place.guardOf(use.table))] : [];
  const rows = select({
    columns: [star()],
    from: [aliased(rowsOf(use, place), CHOSEN_ALIAS)],
    where: [...guard, ...(sample?.where ?? [])],
    limit: sample?.limit,
  });
  // Postgres merges no subquery that has a CTE. One that it merged under grouping sets would lose its filters.
  return place.hasSets
    ? withCtes([{ name: 'apart', body: select({ columns: [] }), isKept: true }], rows)
    : rows;
}

function rowsOf(
  use: TableUse,
  { formOf, stores, isRescanned, readsAll, isJoined, dimensions, fallible }: Place,
): Query {
  const { table, relation } = use;
  return chosenRows(table, columnsOfStandIn(use), !relation.inh, {
    isJoined,
    isDimension: dimensions.includes(use),
    fallible: table.columns.filter(
      (column) => fallible.has(nameIn(use, column)) && !table.declaredKey?.includes(column),
    ),
    form: formOf(table),
    store: stores.get(table.oid),
    keeps: isRescanned ? 'rows' : readsAll ? 'keys' : 'nothing',
  });
}

/** Takes the place of `t`, `ONLY (t)`, `t *` or `TABLE t`. */
function standIn(relation: RangeVar, text: Text, subquery: string, alias: string): Edit {
  const { catalogname, schemaname, relname, location } = relation;
  let first = text.indexAt(location);
  let last = text.endOfName(first, [catalogname, schemaname, relname].filter(Boolean).length);
  if (!relation.inh && text.word(first - 1) === '(') [first, last] = [first - 1, last + 1];
  if (!relation.inh) first--;
  if (text.word(last + 1) === '*') last++;
  const sql = relation.alias ? subquery : `${subquery} AS ${alias}`;
  return text.word(first - 1) === 'table'
    ? { ...text.span(first - 1, last), sql: `SELECT * FROM ${sql}` }
    : { ...text.span(first, last), sql };
}
