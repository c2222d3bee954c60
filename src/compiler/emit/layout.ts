import { Names } from '../names.js';
import { ident } from '../sql.js';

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
    ...clause('WHERE', where, ' AND'),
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

/** The CTEs of one statement. */
export class Ctes {
  private readonly names = new Names();
  private readonly definitions: string[] = [];

  /** `comment` is one sentence, of at most 110 characters, on what the rows are. Returns the CTE's name, as SQL. */
  add(stem: string, comment: string, body: string, mode?: 'MATERIALIZED' | 'NOT MATERIALIZED'): string {
    const name = ident(this.names.fresh(stem));
    this.definitions.push(`${name} AS ${mode ? `${mode} ` : ''}${nested(`${remark(comment)}\n${body}`)}`);
    return name;
  }

  before(query: string): string {
    return `WITH ${this.definitions.join(',\n')}\n${query}`;
  }
}
