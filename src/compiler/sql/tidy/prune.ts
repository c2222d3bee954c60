import { nameOf, Reads, union, type Wanted } from './reads.js';
import { clausesOf, fromItems, has, isJoinWord, isQuery, listItems, withoutComma } from './tokens.js';
import type { Clause, Piece, Pieces } from './tokens.js';

/**
 * Drops the columns of CTEs and subqueries that nothing reads, so that an emitter may offer all that it knows.
 * Where a column's place or presence could matter, it stays.
 *
 *     SELECT a FROM (SELECT a, b, c FROM t) AS s WHERE b
 *     SELECT a FROM (SELECT a, b FROM t) AS s WHERE b
 */
export class Pruner {
  private readonly tables = new Map<string, Wanted>();
  private readonly reads = new Reads();

  /** `kept` are names that are never dropped. */
  constructor(private readonly kept: readonly string[]) {}

  /** Call it for the last SELECT first, then for each CTE from the last to the first. */
  prune(query: Pieces, wanted: Wanted): Pieces {
    return this.query(query, wanted, this.reads);
  }

  /** What the queries so far read of a CTE. Undefined if they do not read it. */
  wantedOf(cte: string): Wanted | undefined {
    return this.reads.mentions(cte) ? 'all' : this.tables.get(cte);
  }

  private query(query: Pieces, wanted: Wanted, outer: Reads): Pieces {
    const clauses = clausesOf(query);
    if (clauses.some(({ kind }) => kind === 'WITH')) {
      outer.scanAll(query);
      return query;
    }
    const branches: Clause[][] = [[]];
    for (const clause of clauses) {
      if (SET_OPERATIONS.includes(clause.kind)) branches.push([]);
      branches.at(-1)?.push(clause);
    }
    const unread = this.unreadPlaces(branches, wanted);
    const passedOn = branches.length > 1 || clauses.some(dependsOnPlaces) ? 'all' : wanted;
    return branches.flatMap((branch) => this.select(branch, unread, passedOn, outer));
  }

  /** The places of the select list that can go, in every branch of a UNION ALL alike. */
  private unreadPlaces(branches: readonly Clause[][], wanted: Wanted): Set<number> {
    const clauses = branches.flat();
    if (wanted === 'all' || clauses.some(dependsOnPlaces)) return new Set();
    const lists = branches.map((branch) =>
      listItems(branch.find(({ kind }) => kind === 'SELECT')?.body ?? []).map(withoutComma),
    );
    if (lists.length > 1 && lists.flat().some(isStar)) return new Set();

    // ORDER BY, GROUP BY and DISTINCT ON can name an output.
    const own = new Reads();
    for (const { kind, head, body } of clauses)
      own.scanAll(kind === 'ORDER' || kind === 'GROUP' ? body : head);
    const isUnread = (item: Pieces, place: number): boolean => {
      const name = outputName(item);
      if (name === undefined || wanted.has(name) || own.mentions(name) || this.kept.includes(name))
        return false;
      return lists.every((list) => callsIn(list[place] ?? []).every((call) => ROW_PRESERVING.test(call)));
    };
    const [first = []] = lists;
    const unread = new Set(first.flatMap((item, place) => (isUnread(item, place) ? place : [])));
    if (unread.size === first.length) unread.delete(0);

    // Without GROUP BY, only an aggregate makes a query return one row.
    lists.forEach((list, branch) => {
      if (branches[branch]?.some(({ kind }) => kind === 'GROUP')) return;
      if (list.some((item, place) => !unread.has(place) && (isStar(item) || isAggregateCall(item)))) return;
      list.forEach(
        (item, place) => callsIn(item).some((call) => AGGREGATE.test(call)) && unread.delete(place),
      );
    });
    return unread;
  }

  private select(
    clauses: readonly Clause[],
    unread: ReadonlySet<number>,
    wanted: Wanted,
    outer: Reads,
  ): Piece[] {
    const reads = new Reads();
    const stars: (string | undefined)[] = [];
    const columns = (body: Pieces): Pieces => {
      const items = listItems(body).filter((_, place) => !unread.has(place));
      return withoutComma(
        items.flatMap((item) => {
          if (!isStar(withoutComma(item))) return this.expressions(item, reads);
          stars.push(nameOf(item[0]));
          return item;
        }),
      );
    };
    const pruned = clauses.map(({ kind, head, body }) => [
      ...this.expressions(head, reads),
      ...(kind === 'FROM' ? [] : kind === 'SELECT' ? columns(body) : this.expressions(body, reads)),
    ]);

    const from = clauses.findIndex(({ kind }) => kind === 'FROM');
    const body = clauses[from]?.body ?? [];
    const wantedOf = (alias: string): Wanted => {
      if (has(body, 'NATURAL')) return 'all';
      return stars.some((star) => (star ?? alias) === alias)
        ? union(wanted, reads.of(alias))
        : reads.of(alias);
    };
    // A LATERAL item reads those before it.
    const items = fromItems(body)
      .reverse()
      .map((item) => this.fromItem(item, wantedOf, reads));
    pruned[from]?.push(...items.reverse().flat());
    outer.merge(reads);
    return pruned.flat();
  }

  private fromItem(item: Pieces, wantedOf: (alias: string) => Wanted, reads: Reads): Pieces {
    const place = item.findIndex(({ text }) => !isJoinWord(text) && text !== 'LATERAL');
    const [source, ...after] = item.slice(place);
    const isAliased = after[0]?.text === 'AS';
    const alias = nameOf(isAliased ? after[1] : source);
    const next = after[isAliased ? 2 : 0]?.text ?? ',';
    const isReadByName = alias !== undefined && [',', 'ON', 'USING'].includes(next);
    if (!source || !isReadByName || (source.inside && !isQuery(source.inside)))
      return this.expressions(item, reads);

    const rest = this.expressions(after, reads);
    const table = nameOf(source);
    if (table !== undefined)
      this.tables.set(table, union(this.tables.get(table) ?? new Set(), wantedOf(alias)));
    const pruned = source.inside
      ? { ...source, inside: this.query(source.inside, wantedOf(alias), reads) }
      : source;
    return [...item.slice(0, place), pruned, ...rest];
  }

  private expressions(pieces: Pieces, reads: Reads): Piece[] {
    reads.scan(pieces);
    return pieces.map((piece) => {
      const { inside } = piece;
      if (!inside) return piece;
      return {
        ...piece,
        inside: isQuery(inside) ? this.query(inside, 'all', reads) : this.expressions(inside, reads),
      };
    });
  }
}

const SET_OPERATIONS = ['UNION', 'INTERSECT', 'EXCEPT'];

/** Whether a clause makes every column count, or refers to one by its number. */
function dependsOnPlaces({ kind, head, body }: Clause): boolean {
  const hasNumber = (list: Pieces): boolean =>
    listItems(list).some(([first]) => /^\d/.test(first?.text ?? ''));
  if (kind === 'SELECT')
    return has(head, 'DISTINCT') && (!has(head, 'ON') || hasNumber(head.at(-1)?.inside ?? []));
  if (kind === 'GROUP' || kind === 'ORDER') return hasNumber(body) || has(body, 'ROLLUP', 'CUBE', 'SETS');
  return kind === '(' || (SET_OPERATIONS.includes(kind) && !(kind === 'UNION' && has(head, 'ALL')));
}

const isStar = (item: Pieces): boolean => item.at(-1)?.text === '*' && item.length <= 3 && !item[0]?.inside;

function outputName(item: Pieces): string | undefined {
  const before = item.at(-2)?.text;
  const isColumn = item.length === 1 || (item.length === 3 && before === '.');
  return isColumn || before === 'AS' ? nameOf(item.at(-1)) : undefined;
}

const AGGREGATE = /^(count|sum|avg|min|max|bool_and|bool_or|array_agg)$/;

/** Any other function might return a set, or be an aggregate. Types with a modifier look like calls too. */
const ROW_PRESERVING = new RegExp(
  `${AGGREGATE.source}|^(cast|row|array|coalesce|nullif|least|greatest|num_nulls|num_nonnulls|cardinality|abs|` +
    'rank|dense_rank|row_number|numeric|varying|varchar|character)$',
);

function callsIn(pieces: Pieces): string[] {
  return pieces.flatMap((piece, place) => {
    const name = piece.text === '(' && !piece.spaced ? nameOf(pieces[place - 1]) : undefined;
    return [...(name === undefined ? [] : [name]), ...callsIn(piece.inside ?? [])];
  });
}

function isAggregateCall(item: Pieces): boolean {
  if (isQuery(item) || has(item, 'OVER')) return false;
  return item.some(({ text, inside }, place) =>
    inside ? isAggregateCall(inside) : AGGREGATE.test(text) && item[place + 1]?.text === '(',
  );
}
