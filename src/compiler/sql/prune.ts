import { isQuery, type Clauses, type Cte, type FromItem, type Query, type Sql } from './tree.js';

/** Citus needs this column where it is emitted, though nothing reads it. */
export const SHARD = 'shard';

/**
 * Drops the CTEs and the columns that nothing reads, so that an emitter may offer all that it knows. Where a column's
 * place or presence could matter, it stays. The result is only for printing: it is not interned.
 *
 *     SELECT a FROM (SELECT a, b, c FROM t) AS s WHERE b
 *     SELECT a FROM (SELECT a, b FROM t) AS s WHERE b
 */
export const prune = (node: Sql): Sql => new Pruner().expression(node, new Set());

/** Some columns of a relation, by name, or all of them. */
type Wanted = ReadonlySet<string> | 'all';

const both = (a: Wanted, b: Wanted): Wanted => (a === 'all' || b === 'all' ? 'all' : new Set([...a, ...b]));

/** The columns and stars that some SQL holds. Scopes are ignored, so there may be too many, but never too few. */
type Reads = Set<Sql & { kind: 'column' | 'star' }>;

/** What is read of the FROM item with this alias. On its own, the alias may stand for the whole row. */
function readOf(alias: string | undefined, reads: Reads): Wanted {
  const names = new Set<string>();
  for (const read of reads) {
    if (read.kind === 'star' ? read.table === alias : !read.table && read.name === alias) return 'all';
    if (read.kind === 'column' && (read.table ?? alias) === alias) names.add(read.name);
  }
  return names;
}

/** Goes from readers to what they read: from the last SELECT to the first CTE, and in FROM from right to left. */
class Pruner {
  private readonly wantedOfCte = new Map<string, Wanted>();

  expression(node: Sql, reads: Reads): Sql {
    if (isQuery(node)) return this.query(node, 'all', reads);
    if (node.kind === 'cte') this.wantedOfCte.set(node.name, 'all');
    if (node.kind === 'column' || node.kind === 'star') reads.add(node);
    if (!('parts' in node)) return node;
    const parts = node.parts.map((part) => this.expression(part, reads));
    return parts.every((part, place) => part === node.parts[place]) ? node : ({ ...node, parts } as Sql);
  }

  private query(query: Query, wanted: Wanted, reads: Reads): Query {
    switch (query.kind) {
      case 'written':
        return query;
      case 'values':
        return { ...query, rows: query.rows.map((row) => row.map((value) => this.expression(value, reads))) };
      case 'select':
        return { ...query, ...this.select(query, unreadPlaces([query], wanted), wanted, reads) };
      case 'union': {
        const selects = query.branches.filter((branch) => branch.kind === 'select');
        const isByPlace = query.keepsCopies && selects.length === query.branches.length;
        const unread = unreadPlaces(selects, isByPlace ? wanted : 'all');
        const branches = query.branches.map((branch) =>
          branch.kind === 'select'
            ? { ...branch, ...this.select(branch, unread, 'all', reads) }
            : this.query(branch, 'all', reads),
        );
        return { ...query, branches };
      }
      case 'with': {
        const body = this.query(query.body, wanted, reads);
        const ctes = query.ctes.toReversed().flatMap((cte): Cte[] => {
          const read = cte.isKept || cte.recursive ? 'all' : this.wantedOfCte.get(cte.name);
          return read ? [{ ...cte, body: this.query(cte.body, read, reads) }] : [];
        });
        return ctes.length > 0 ? { ...query, ctes: ctes.reverse(), body } : body;
      }
    }
  }

  private select(select: Clauses, unread: ReadonlySet<number>, wanted: Wanted, outer: Reads): Clauses {
    const reads: Reads = new Set();
    const pruned = (nodes: readonly Sql[]): Sql[] => nodes.map((node) => this.expression(node, reads));
    const { distinct, where, groupBy, having, orderBy, limit, offset } = select;
    const clauses = {
      ...select,
      distinct: distinct === true || (distinct && pruned(distinct)),
      columns: select.columns
        .filter((_, place) => !unread.has(place))
        .map(({ name, sql }) => ({ name, sql: sql.kind === 'star' ? sql : this.expression(sql, reads) })),
      where: pruned(where),
      groupBy: pruned(groupBy),
      having: pruned(having),
      orderBy: pruned(orderBy),
      limit: limit && this.expression(limit, reads),
      offset: offset && this.expression(offset, reads),
    };
    const wantedOf = (alias: string | undefined): Wanted => {
      const isPassedOn = select.columns.some(
        ({ sql }) => sql.kind === 'star' && (sql.table ?? alias) === alias,
      );
      if (!isPassedOn) return readOf(alias, reads);
      return needsAllColumns(select) ? 'all' : both(wanted, readOf(alias, reads));
    };
    const from = select.from.toReversed().map((item): FromItem => {
      const on = item.on && pruned(item.on);
      return { ...item, on, source: this.source(item, wantedOf, reads) };
    });
    for (const read of reads) outer.add(read);
    // A star in a lateral subquery may be that of an outer table.
    for (const { sql } of select.columns)
      if (sql.kind === 'star' && sql.table && !from.some((item) => aliasOf(item) === sql.table))
        outer.add(sql);
    return { ...clauses, from: from.reverse() };
  }

  private source(item: FromItem, wantedOf: (alias: string | undefined) => Wanted, reads: Reads): Sql {
    const { source, columns } = item;
    const wanted = columns ? 'all' : wantedOf(aliasOf(item));
    if (isQuery(source)) return this.query(source, wanted, reads);
    if (source.kind !== 'cte') return this.expression(source, reads);
    this.wantedOfCte.set(source.name, both(this.wantedOfCte.get(source.name) ?? new Set(), wanted));
    return source;
  }
}

const aliasOf = ({ alias, source }: FromItem): string | undefined =>
  alias ?? (source.kind === 'cte' ? source.name : undefined);

/** DISTINCT compares them all, and a constant in a clause is a column's number. */
function needsAllColumns({ distinct = [], groupBy, orderBy }: Clauses): boolean {
  return distinct === true || [...distinct, ...groupBy, ...orderBy].some((item) => !readsColumn(item));
}

/** The places of the select list that can go, in every branch of a UNION ALL alike. */
function unreadPlaces(branches: readonly Clauses[], wanted: Wanted): Set<number> {
  const [first, second] = branches;
  const hasStar = branches.some(({ columns }) => columns.some(({ sql }) => sql.kind === 'star'));
  if (!first || wanted === 'all' || (second && hasStar) || branches.some(needsAllColumns)) return new Set();

  // ORDER BY, GROUP BY and DISTINCT ON can name an output.
  const named = branches
    .flatMap(({ distinct = [], groupBy, orderBy }) =>
      [distinct === true ? [] : distinct, groupBy, orderBy].flat(),
    )
    .flatMap(nodesIn)
    .flatMap((node) => (node.kind === 'column' && !node.table ? node.name : []));
  const unread = new Set(
    first.columns.flatMap(({ name }, place) => {
      if (name === undefined || wanted.has(name) || named.includes(name) || name === SHARD) return [];
      const calls = branches.flatMap(({ columns }) => callsIn(columns[place]?.sql));
      return calls.every((call) => AGGREGATES.has(call) || ROW_WISE.has(call)) ? place : [];
    }),
  );
  if (unread.size === first.columns.length) unread.delete(0);

  // Without GROUP BY, only an aggregate makes a query return one row.
  for (const { columns } of branches.filter(({ groupBy }) => groupBy.length === 0)) {
    if (columns.some(({ sql }, place) => !unread.has(place) && settlesRowCount(sql))) continue;
    columns.forEach(({ sql }, place) => mayAggregate(sql) && unread.delete(place));
  }
  return unread;
}

const AGGREGATES = new Set(['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or', 'array_agg']);

/** Any other function might return a set, or be an aggregate. */
const ROW_WISE = new Set([
  ...['coalesce', 'nullif', 'least', 'greatest', 'num_nulls', 'num_nonnulls', 'cardinality', 'abs'],
  ...['rank', 'dense_rank', 'row_number', 'OVER', 'SELECT'],
]);

const nodesIn = (node: Sql): Sql[] => [node, ...('parts' in node ? node.parts.flatMap(nodesIn) : [])];

const readsColumn = (node: Sql): boolean =>
  nodesIn(node).some((each) => each.kind === 'column' || isQuery(each));

const callsIn = (node: Sql | undefined): string[] =>
  (node ? nodesIn(node) : []).flatMap((each) =>
    isQuery(each) ? 'SELECT' : each.kind === 'raw' ? each.calls : [],
  );

/** A subquery may hold an aggregate of the query around it. */
const mayAggregate = (node: Sql): boolean =>
  callsIn(node).some((call) => AGGREGATES.has(call) || call === 'SELECT');

/** A star shows that the query does not aggregate, and an aggregate outside any window or subquery that it does. */
function settlesRowCount(node: Sql): boolean {
  const calls = callsIn(node);
  return node.kind === 'star' || (mayAggregate(node) && !calls.includes('OVER') && !calls.includes('SELECT'));
}
