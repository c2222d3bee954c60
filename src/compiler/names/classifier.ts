import type { Node, SelectStmt } from '@pgsql/types';
import { holdsDeclaredRows } from '../../schema/rules.js';
import { selectOf } from '../parse/build.js';
import { isRewritten } from '../parse/envelope.js';
import { callsOf } from '../parse/mentions.js';
import { findNode, routineName, selectIn, selectsIn, walk } from '../parse/tree.js';
import { freeColumns, meaningInStatement } from './free-columns.js';
import { hiddenReadIn } from './hidden-reads.js';
import { ownClauses, type References } from './references.js';

/** Tells which parts of a statement read a table with a declared key, and which aggregate. */
export class Classifier {
  private readonly keyedRead = new Map<SelectStmt, boolean>();
  private readonly causes = new Map<SelectStmt, Node | undefined>();

  constructor(private readonly references: References) {}

  /** Whether a table with a declared key is read anywhere inside, through views and CTEs too. */
  readsKeyed(select: SelectStmt): boolean {
    return remembered(this.keyedRead, select, false, () => {
      if (isRewritten(select)) return false;
      const direct = findOwn(select, (node) => this.isKeyed(node));
      return direct !== undefined || this.inner(select).some((inner) => this.readsKeyed(inner));
    });
  }

  /** The construct, at any depth, that aggregates over a table with a declared key or names a star. */
  cause(select: SelectStmt): Node | undefined {
    return remembered(this.causes, select, undefined, () => {
      if (!this.readsKeyed(select)) return undefined;
      return (
        this.aggregation(select) ??
        this.star(select) ??
        this.inner(select)
          .map((query) => this.cause(query))
          .find(Boolean) ??
        this.outerAggregate(select)
      );
    });
  }

  /** The construct that makes this very SELECT combine rows. */
  aggregation(select: SelectStmt): Node | undefined {
    const { groupClause, havingClause, distinctClause, targetList } = select;
    const call = findOwn(select, (node) => this.isAggregate(node));
    return (
      call ??
      this.aggregateAsAttribute(select) ??
      groupClause?.[0] ??
      havingClause ??
      (distinctClause && targetList?.[0])
    );
  }

  /** Postgres reads `sales.count` as count(sales), and `(amount).sum` as sum(amount), if there is no such field. */
  aggregateAsAttribute(select: SelectStmt): Node | undefined {
    return findOwn(select, (node) => {
      const names = 'ColumnRef' in node || 'A_Indirection' in node ? callsOf(node)?.routines : undefined;
      if (!names?.some((name) => this.references.schema.routine(name)?.aggregate)) return false;
      return !('ColumnRef' in node) || meaningInStatement(node.ColumnRef, this.references)?.kind === 'call';
    });
  }

  /** Anything in the statement that aggregates, over whatever table. */
  aggregatesAnything(select: SelectStmt): boolean {
    return selectsIn({ SelectStmt: select }).some((each) => this.aggregation(each));
  }

  /** A star's name in this very SELECT. */
  star(select: SelectStmt): Node | undefined {
    return findOwn(
      select,
      (node) => 'RangeVar' in node && this.references.target(node.RangeVar).kind === 'star',
    );
  }

  /** Window functions count. */
  isAggregate(node: Node): boolean {
    if (!('FuncCall' in node)) return 'JsonArrayAgg' in node || 'JsonObjectAgg' in node;
    const { over, agg_within_group, funcname } = node.FuncCall;
    return !!(over ?? agg_within_group ?? this.references.schema.routine(routineName(funcname))?.aggregate);
  }

  /** Window functions do not count. */
  isGroupAggregate(node: Node): boolean {
    return this.isAggregate(node) && !('FuncCall' in node && node.FuncCall.over);
  }

  /** Whether this very SELECT gives one row for each group, or one for all. */
  isGrouped(select: SelectStmt): boolean {
    const { groupClause, havingClause } = select;
    return !!(groupClause ?? havingClause ?? findOwn(select, (node) => this.isGroupAggregate(node)));
  }

  /** An aggregate, or GROUPING, belongs to the innermost query whose columns it reads. Is that one around `select`? */
  aggregatesOuterColumns(select: SelectStmt): boolean {
    const free = freeColumns(select, this.references).filter((column) => !column.doubtful);
    const isOuter = (node: Node): boolean => {
      if (!('GroupingFunc' in node) && !this.isGroupAggregate(node)) return false;
      // The columns of a subquery in its argument do not count.
      const read = freeColumns(selectOf([{ val: node }]), this.references);
      return (
        read.length > 0 && read.every(({ reference }) => free.some((each) => each.reference === reference))
      );
    };
    return free.length > 0 && !!findNode(select, isOuter);
  }

  private isKeyed(node: Node): boolean {
    if (hiddenReadIn(node, this.references)) return true;
    const target = 'RangeVar' in node ? this.references.target(node.RangeVar) : undefined;
    if (target?.kind !== 'table') return target?.kind === 'star';
    return holdsDeclaredRows(target.table, this.references.schema);
  }

  /** A subquery whose aggregate belongs to this SELECT. */
  private outerAggregate(select: SelectStmt): Node | undefined {
    return findOwn(select, (node) => {
      const subquery = 'SubLink' in node ? selectIn(node.SubLink.subselect) : undefined;
      return !!subquery && this.aggregatesOuterColumns(subquery);
    });
  }

  /** The queries one step down: operands, subqueries, and the CTEs and views that are named. */
  private inner(select: SelectStmt): SelectStmt[] {
    const queries = [select.larg, select.rarg];
    walk(ownClauses(select), (node) => {
      queries.push('RangeVar' in node ? this.references.target(node.RangeVar).query : selectIn(node));
      return !('SelectStmt' in node);
    });
    return queries.filter((query) => query !== undefined);
  }
}

/** The first such node in a SELECT's own clauses, outside its subqueries. */
export function findOwn(select: SelectStmt, test: (node: Node) => boolean): Node | undefined {
  return findNode(ownClauses(select), test, (node) => !('SelectStmt' in node));
}

/** `meanwhile` answers for a recursive CTE that meets itself. */
function remembered<K, V>(memory: Map<K, V>, key: K, meanwhile: V, compute: () => V): V {
  if (!memory.has(key)) memory.set(key, meanwhile).set(key, compute());
  return memory.get(key) as V;
}
