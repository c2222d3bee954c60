import type { SelectStmt } from '@pgsql/types';
import { required } from '../../errors.js';
import { differsFromRaw, isDeclared } from '../../schema/rules.js';
import { keyedRelative, type Schema, type Table } from '../../schema/schema.js';
import { columnsBehindChoice } from '../access/chosen/rows.js';
import { Classifier } from '../names/classifier.js';
import { hiddenReadIn, mayDifferFromRepair } from '../names/hidden-reads.js';
import { References } from '../names/references.js';
import { isRewritten, queryIn } from '../parse/envelope.js';
import { parseStatement } from '../parse/parse.js';
import { collect, findNode, selectsIn } from '../parse/tree.js';
import { canSample } from './sample.js';
import { columnsOfStandIn, usesIn, type TableUse } from './uses.js';

/** Which names in a query get a stand-in, for it to run on the chosen repair. */
export interface Choice {
  /** The text that the tree's locations point into. */
  readonly sql: string;
  readonly query: SelectStmt;
  readonly references: References;
  readonly classifier: Classifier;
  readonly uses: readonly TableUse[];
  /** A table gives way to its chosen rows, and a view to its definition, with a choice of its own. */
  readonly replaced: readonly { readonly use: TableUse; readonly view?: Choice }[];
  /** The tables that give way to their chosen rows, under views too. */
  readonly tables: readonly Table[];
  /** For the user, on each table or function that reads raw rows after all. */
  readonly notes: readonly string[];
}

/** Whether a query writes or locks rows. Those are stored rows, so all of it must see them as they are. */
export function touchesRows(query: SelectStmt): boolean {
  const writes = findNode(query, (node) =>
    /^(Insert|Update|Delete|Merge)Stmt$/.test(Object.keys(node)[0] ?? ''),
  );
  return !!writes || selectsIn({ SelectStmt: query }).some(({ lockingClause }) => lockingClause);
}

/** Of a statement that has been parsed before, and is or carries a query. */
export const choiceFor = async (sql: string, schema: Schema): Promise<Choice> =>
  planChoice(sql, required(queryIn(await parseStatement(sql))), schema);

/** `open` are the views whose definitions this query stands in. */
export function planChoice(
  sql: string,
  query: SelectStmt,
  schema: Schema,
  open: readonly Table[] = [],
): Choice {
  const references = new References(schema, query);
  const classifier = new Classifier(references);
  const uses = usesIn(query, references);
  const notes = notesOnFunctions(query, references);
  const replaced = uses.flatMap((use): Choice['replaced'] => {
    const { table } = use;
    const seesRawRows = (reason: string): [] => {
      notes.push(`"${table.name}" is read raw, not as the chosen repair: ${reason}`);
      return [];
    };
    // Postgres will say so itself.
    if (isDenied(use) && open.length === 0) return [];

    // A table without conflicts gets a stand-in too, so that saved SQL is not rewritten a second time.
    if (isDeclared(table)) {
      const obstacle = obstacleTo(use);
      return !obstacle ? [{ use }] : differsFromRaw(table) ? seesRawRows(obstacle) : [];
    }
    const relative = keyedRelative(table, schema);
    if (relative && differsFromRaw(relative)) {
      return seesRawRows(`it shares rows with "${relative.name}", but has no declared key of its own`);
    }
    if (!table.view || open.includes(table) || isRewritten(table.view.query) || touchesRows(table.view.query))
      return [];
    const view = planChoice(table.view.sql, table.view.query, { ...schema, stars: [] }, [...open, table]);
    notes.push(...view.notes);
    if (view.replaced.length === 0) return [];
    const obstacle = table.view.runsAsInvoker && !view.uses.some(isDenied) ? undefined : obstacleIn(view);
    if (!obstacle) return [{ use, view }];
    return view.tables.some(differsFromRaw)
      ? seesRawRows(`${obstacle}; declare a key for the view itself`)
      : [];
  });
  const own = replaced.flatMap(({ use, view }) => (view ? [] : use.table));
  const tables = [...new Set([...own, ...replaced.flatMap(({ view }) => view?.tables ?? [])])];
  return { sql, query, references, classifier, uses, replaced, tables, notes: [...new Set(notes)] };
}

function isDenied(use: TableUse): boolean {
  const { columns } = use.table;
  return (
    use.table.isDenied && (columnsOfStandIn(use).some((c) => c.isDenied) || columns.every((c) => c.isDenied))
  );
}

function obstacleTo(use: TableUse): string | undefined {
  const { table, reads, sample } = use;
  if (reads.some(({ kind }) => kind === 'system'))
    return 'a system column, such as ctid, belongs to a stored row';
  if (sample && !canSample(sample)) return 'this kind of TABLESAMPLE needs stored rows';
  const denied = columnsBehindChoice(table).find((column) => column.isDenied);
  return denied && !isDenied(use)
    ? `the choice depends on "${denied.name}", which this role may not read`
    : undefined;
}

/** A view reads its tables with its owner's rights. Its definition, put in its place, does so with the user's. */
function obstacleIn(view: Choice): string | undefined {
  const denied = view.uses.find(isDenied)?.table;
  if (denied) return `this role may not read "${denied.name}"`;
  const secured = view.uses.find(({ table }) => table.rowSecurity)?.table;
  return secured && `"${secured.name}" has row-level security`;
}

function notesOnFunctions(query: SelectStmt, references: References): string[] {
  return collect(query, (node) => {
    const read = hiddenReadIn(node, references);
    if (!read || !mayDifferFromRepair(read.table)) return undefined;
    const reads = `${read.isSure ? 'reads' : 'may read'} "${read.table.name}"`;
    return `${read.construct} ${reads}, and sees its raw rows, not the chosen repair`;
  });
}

/** The choice and those of its views. */
export const withViews = (choice: Choice): Choice[] => [
  choice,
  ...choice.replaced.flatMap(({ view }) => (view ? withViews(view) : [])),
];
