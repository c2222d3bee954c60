import { Names } from '../names.js';
import { checkRewriteSize } from '../parse/limits.js';
import { ident } from './quote.js';
import { tidyStatement, type Definition } from './tidy/statement.js';

/** Lays out SQL for people to read. All text here is SQL already: users' names and values were quoted before. */

export interface Select {
  readonly distinct?: true | readonly string[];
  readonly columns: readonly string[];
  /** The first table, then whole join clauses. */
  readonly from?: readonly string[];
  readonly where?: readonly string[];
  readonly groupBy?: readonly string[];
  readonly having?: readonly string[];
  readonly orderBy?: readonly string[];
  readonly tail?: readonly string[];
}

const WIDTH = 100;

/** Not by /^/m, which also takes U+2028 in a constant for the end of a line. */
export const indent = (sql: string): string => `  ${sql.replaceAll('\n', '\n  ')}`;

export const nested = (sql: string): string => `(\n${indent(sql)}\n)`;

function clause(keyword: string, items: readonly string[] = [], joint = ','): string[] {
  if (items.length === 0) return [];
  const line = `${keyword} ${items.join(`${joint} `)}`;
  if (line.length <= WIDTH && !line.includes('\n')) return [line];
  return [`${keyword}\n${indent(items.join(joint === ',' ? ',\n' : `\n${joint.trim()} `))}`];
}

export function select({
  distinct,
  columns,
  from = [],
  where,
  groupBy,
  having,
  orderBy,
  tail = [],
}: Select): string {
  const keyword = !distinct
    ? 'SELECT'
    : distinct === true
      ? 'SELECT DISTINCT'
      : `SELECT DISTINCT ON (${distinct.join(', ')})`;
  return [
    ...(columns.length > 0 ? clause(keyword, columns) : [keyword]),
    ...(from.length > 0 ? [`FROM ${from.join('\n')}`] : []),
    ...clause(
      'WHERE',
      where?.filter((condition) => condition !== 'true'),
      ' AND',
    ),
    ...clause('GROUP BY', groupBy),
    ...clause('HAVING', having, ' AND'),
    ...clause('ORDER BY', orderBy),
    ...tail,
  ].join('\n');
}

export const unionAll = (selects: readonly string[]): string => selects.join('\nUNION ALL\n');

/** A column of a SELECT. */
export interface Named {
  readonly name: string;
  readonly sql: string;
}

export const as = ({ name, sql }: Named): string =>
  sql.replace(/^\w+\./, '') === name ? sql : `${sql} AS ${name}`;

export const namesOf = (columns: readonly { readonly name: string }[]): string[] =>
  columns.map(({ name }) => name);

/** A comment on a line of its own. Nothing in the text can end it. */
export const remark = (text: string): string => `-- ${text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}`;

/** SQL with a comment, which `Ctes` puts at the end of its line. */
export const explained = (comment: string, sql: string): string => `${remark(comment)}\n${sql}`;

/** Citus needs this column where it is emitted, though nothing reads it. */
export const SHARD = 'shard';

/** The CTEs of one statement. */
export class Ctes {
  private readonly names = new Names();
  private readonly definitions: Definition[] = [];
  private readonly places = new Map<string, number>();
  private size = 0;

  /** Unless `shares` is false, a body that is added twice is emitted once. Citus would take it off the workers. */
  constructor(private readonly shares = true) {}

  /** `comment` is one sentence, of at most 110 characters, on what the rows are. Returns the CTE's name, as SQL. */
  add(stem: string, comment: string, body: string, mode?: 'MATERIALIZED' | 'NOT MATERIALIZED'): string {
    const known = this.definitions[this.places.get(`${mode} ${body}`) ?? -1];
    if (known) return known.name;
    checkRewriteSize((this.size += body.length));
    const name = ident(this.names.fresh(stem));
    if (this.shares) this.places.set(`${mode} ${body}`, this.definitions.length);
    this.definitions.push({ name, mode, comment: remark(comment), body });
    return name;
  }

  /** For a CTE with a row for each fact: computing that again costs less than keeping it for a second reader. */
  addStream(stem: string, comment: string, body: string): string {
    const place = this.places.get(`${undefined} ${body}`) ?? -1;
    const known = this.definitions[place];
    if (known) this.definitions[place] = { ...known, mode: 'NOT MATERIALIZED' };
    return this.add(stem, comment, body);
  }

  /** The whole statement. Columns and CTEs that nothing reads are dropped. */
  before(query: string): string {
    return tidyStatement(this.definitions, query, [SHARD]);
  }
}
