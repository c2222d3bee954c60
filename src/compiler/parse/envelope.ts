import type { IntoClause, Node, SelectStmt } from '@pgsql/types';
import { CHOSEN_ALIAS, MARKER } from '../../sql-text/marker.js';
import { ident } from '../../sql-text/quote.js';
import { Text, type Span } from '../../sql-text/splice.js';
import { QUERY_STARTS } from '../../sql-text/statements.js';
import { positionOf, refusal } from '../faults.js';
import { nullValue } from './build.js';
import { parsePartOf } from './parse.js';
import { print } from './print.js';
import { fieldsIn, findNode, fingerprint, selectIn, stringIn, strings } from './tree.js';

/** The text of a statement such as EXPLAIN or COPY, around the query that it carries. */
export interface Envelope {
  readonly before: string;
  readonly query: string;
  readonly after: string;
  /** Where `query` starts in the statement, in bytes. */
  readonly location: number;
  /** The same in characters, as Postgres counts an error's position. */
  readonly offset: number;
  /** The names that CREATE VIEW v (a, b) gives. They are left out of `before`, since ranges add columns. */
  readonly columnNames: readonly string[];
}

/** The statement and those inside it, outermost first. */
function layers(statement: Node | undefined): Node[] {
  if (!statement) return [];
  const inner =
    ('ExplainStmt' in statement && statement.ExplainStmt.query) ||
    ('CreateTableAsStmt' in statement && statement.CreateTableAsStmt.query) ||
    ('ViewStmt' in statement && statement.ViewStmt.query) ||
    ('CopyStmt' in statement && statement.CopyStmt.query) ||
    ('PrepareStmt' in statement && statement.PrepareStmt.query) ||
    ('DeclareCursorStmt' in statement && statement.DeclareCursorStmt.query);
  return [statement, ...layers(inner || undefined)];
}

export function queryIn(statement: Node | undefined): SelectStmt | undefined {
  return selectIn(layers(statement).at(-1));
}

/** For each type in PREPARE name (types), a NULL of that type, as SQL. */
export function declaredParameters(statement: Node): string[] {
  const { argtypes = [] } = fieldsIn(statement, 'PrepareStmt');
  return argtypes.map((type) =>
    print({ TypeCast: { arg: nullValue, typeName: fieldsIn(type, 'TypeName') } }),
  );
}

/** A view or a materialized view. */
export function definesView(statement: Node): boolean {
  return layers(statement).some(
    (layer) => 'ViewStmt' in layer || fieldsIn(layer, 'CreateTableAsStmt').objtype === 'OBJECT_MATVIEW',
  );
}

export function openEnvelope(sql: string, statement: Node, query: SelectStmt): Envelope {
  const into = intoClause(query);
  const created = into ? `${createTable(into)} AS\n` : '';
  if ('SelectStmt' in statement) {
    return { before: created, query: sql, after: '', location: 0, offset: 0, columnNames: [] };
  }

  const text = new Text(sql);
  const end = endOfQuery(statement, text);
  const wanted = fingerprint(query);
  // The parser does not say where the query starts: it is at the first token from which it parses alone.
  const start = text.tokens.find(
    ({ symbol, start }) =>
      QUERY_STARTS.has(symbol) && parsesTo(text.edited([], { start, end }), wanted, statement),
  )?.start;
  if (start === undefined) throw refusal('the query inside this statement', 0, 'Run the query by itself.');

  const columnNames = layers(statement).flatMap(columnNamesOf);
  const edits = columnNames.length > 0 ? [{ ...columnList(text), sql: '' }] : [];
  return {
    before: text.edited(edits, { start: 0, end: start }) + created,
    query: text.edited([], { start, end }),
    after: text.edited([], { start: end, end: text.span(text.tokens.length - 1).end }),
    location: start,
    offset: positionOf(sql, start) - 1,
    columnNames,
  };
}

function endOfQuery(statement: Node, text: Text): number {
  // The query of COPY (…) starts with its third token.
  if ('CopyStmt' in statement) return text.span(text.next(2)).start;
  const tail = text.tokens.slice(-3).map(({ symbol }) => symbol);
  const trailer = /\bwith (no )?data$/.exec(tail.join(' '))?.[0].split(' ').length ?? 0;
  return text.span(text.tokens.length - 1 - trailer).end;
}

function parsesTo(sql: string, wanted: string, statement: Node): boolean {
  try {
    return fingerprint(selectIn(parsePartOf(statement, sql))) === wanted;
  } catch {
    return false;
  }
}

const columnNamesOf = (layer: Node): string[] =>
  strings(fieldsIn(layer, 'ViewStmt').aliases ?? fieldsIn(layer, 'CreateTableAsStmt').into?.colNames);

function columnList(text: Text): Span {
  const create = text.next(0, (word) => word === 'create');
  const open = text.next(create, (word) => word === '(');
  return text.span(open, text.next(open + 1));
}

export function intoClause(query: SelectStmt): IntoClause | undefined {
  return query.larg ? intoClause(query.larg) : query.intoClause;
}

function createTable({ rel = {} }: IntoClause): string {
  const persistence = rel.relpersistence === 't' ? 'TEMP ' : rel.relpersistence === 'u' ? 'UNLOGGED ' : '';
  const name = [rel.schemaname, rel.relname].flatMap((part) => (part === undefined ? [] : [ident(part)]));
  return `CREATE ${persistence}TABLE ${name.join('.')}`;
}

/** Whether the query is a rewrite already. */
export function isRewritten(select: SelectStmt): boolean {
  // A UNION or a join that was added to a rewrite is not part of it.
  const [from, other] = select.fromClause ?? [];
  // In a view's definition, Postgres numbers the aliases that repeat.
  const alias = fieldsIn(from, 'RangeSubselect').alias?.aliasname;
  if (!other && alias?.replace(/_\d+$/, '') === CHOSEN_ALIAS) return true;
  if (select.larg ?? other ?? (from && !('RangeVar' in from))) return false;
  const [first] = select.withClause?.ctes ?? [];
  if (fieldsIn(first, 'CommonTableExpr').ctename !== 'starchase') return false;
  return findNode(first, (node) => stringIn(node) === MARKER) !== undefined;
}
