import { required } from '../../errors.js';
import { Names } from '../../sql-text/identifiers.js';
import { checkRewriteSize } from '../parse/limits.js';
import { itemOf } from './from.js';
import { TRUE } from './logic.js';
import { orColumn, sql, star } from './template.js';
import { intern, type Cte, type FromItem, type Query, type Sql } from './tree.js';

export type { Cte, Query } from './tree.js';

/** Constructors of queries. Where a query stands in an expression or in FROM, the printer encloses it. */

/** A column of a SELECT. */
export interface Named {
  readonly name: string;
  readonly sql: Sql;
}

export const as = (value: Sql, name: string): Named => ({ name, sql: value });

export const namesOf = (columns: readonly { readonly name: string }[]): string[] =>
  columns.map(({ name }) => name);

/** A string is the name of a column. */
type Values = readonly (Sql | string)[];

export interface Select {
  readonly distinct?: true | Values;
  readonly columns: readonly (Named | Sql | string)[];
  readonly from?: readonly (FromItem | Sql)[];
  readonly where?: readonly Sql[];
  readonly groupBy?: Values;
  readonly having?: readonly Sql[];
  readonly orderBy?: Values;
  readonly limit?: Sql;
  readonly withTies?: boolean;
  readonly offset?: Sql;
}

export function select(clauses: Select): Query {
  const { distinct, from = [], where = [], groupBy = [], having = [], orderBy = [] } = clauses;
  const { limit, withTies = false, offset } = clauses;
  const columns = clauses.columns.map((column) => {
    if (typeof column !== 'string' && 'sql' in column) return as(column.sql, column.name);
    const value = orColumn(column);
    return { name: value.kind === 'column' ? value.name : undefined, sql: value };
  });
  return intern<Query>({
    kind: 'select',
    distinct: distinct === true || distinct?.map(orColumn),
    columns,
    from: from.map(itemOf),
    where: where.filter((condition) => condition !== TRUE),
    groupBy: groupBy.map(orColumn),
    having,
    orderBy: orderBy.map(orColumn),
    limit,
    withTies,
    offset,
  });
}

/** All the columns of the rows that pass. */
export const selectAll = (item: FromItem | Sql, ...where: Sql[]): Query =>
  select({ columns: [star()], from: [item], where });

export const exists = (item: FromItem | Sql, ...where: Sql[]): Sql =>
  sql`EXISTS ${select({ columns: [], from: [item], where })}`;

const combined = (branches: readonly Query[], keepsCopies: boolean): Query =>
  branches.length > 1 ? intern<Query>({ kind: 'union', keepsCopies, branches }) : required(branches[0]);

export const unionAll = (branches: readonly Query[]): Query => combined(branches, true);

export const unionDistinct = (branches: readonly Query[]): Query => combined(branches, false);

export const valuesList = (rows: readonly (readonly Sql[])[]): Query =>
  intern<Query>({ kind: 'values', rows });

export const withCtes = (ctes: readonly Cte[], body: Query): Query =>
  ctes.length > 0 ? intern<Query>({ kind: 'with', ctes, body }) : body;

export const written = (text: string): Query => intern<Query>({ kind: 'written', text });

export const cteRef = (name: string): Sql => intern({ kind: 'cte', name });

/** The CTEs of one statement. */
export class Ctes {
  private readonly names = new Names();
  private readonly ctes: Cte[] = [];
  private size = 0;

  /** Unless `shares` is false, a body that is added twice is emitted once. Citus would take it off the workers. */
  constructor(private readonly shares = true) {}

  /** `comment` is one sentence, of at most 110 characters, on what the rows are. */
  add(stem: string, comment: string, body: Query, mode?: Cte['mode']): Sql {
    const known = this.ctes.find((cte) => this.shares && cte.body === body && cte.mode === mode);
    if (known) return cteRef(known.name);
    checkRewriteSize((this.size += body.size));
    const name = this.names.fresh(stem);
    this.ctes.push({ name, mode, comment, body });
    return cteRef(name);
  }

  /** The whole statement. Its first CTE stays though nothing reads it, since that may be the marker. */
  before(query: Query): Query {
    return withCtes(
      this.ctes.map((cte, place) => ({ ...cte, isKept: place === 0 })),
      query,
    );
  }
}
