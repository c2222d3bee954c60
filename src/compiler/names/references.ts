import type { CommonTableExpr, Node, RangeVar, SelectStmt } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { findStar, type Schema, type Star, type Table } from '../../schema/schema.js';
import { Fault } from '../faults.js';
import { findNode, relationName, selectIn, walk } from '../parse/tree.js';

/** What a name in FROM refers to. */
export type Target =
  | { readonly kind: 'table'; readonly table: Table; readonly query: SelectStmt | undefined }
  | { readonly kind: 'cte'; readonly cte: CommonTableExpr; readonly query: SelectStmt | undefined }
  | { readonly kind: 'star'; readonly star: Star; readonly query?: undefined }
  | { readonly kind: 'unknown'; readonly query?: undefined };

type Ctes = ReadonlyMap<string, CommonTableExpr>;

/** Resolves the table names of a query and of the views that it reads, so that later steps need no scopes for them. */
export class References {
  private readonly targets = new Map<RangeVar, Target>();
  private readonly views = new Map<Table, SelectStmt>();

  constructor(
    readonly schema: Schema,
    private readonly query: SelectStmt,
  ) {
    this.resolve(query, new Map(), schema.stars);
  }

  target(relation: RangeVar): Target {
    return this.targets.get(relation) ?? { kind: 'unknown' };
  }

  /** The query, and the definitions of its views. */
  queries(): SelectStmt[] {
    return [this.query, ...this.views.values()];
  }

  /** Whether it is a CTE of the query itself or of a view, and so has nothing around it. */
  isOutermost(query: SelectStmt): boolean {
    const isIt = (node: Node): boolean =>
      'CommonTableExpr' in node && selectIn(node.CommonTableExpr.ctequery) === query;
    return this.queries().some(({ withClause }) => withClause?.ctes?.some(isIt));
  }

  /** Where the query names a CTE. */
  namesOf(cte: CommonTableExpr): RangeVar[] {
    return [...this.targets].flatMap(([name, target]) =>
      target.kind === 'cte' && target.cte === cte ? name : [],
    );
  }

  isRecursive(cte: CommonTableExpr): boolean {
    const names = this.namesOf(cte);
    return !!findNode(cte.ctequery, (node) => 'RangeVar' in node && names.includes(node.RangeVar));
  }

  /** Whether any name in a FROM, of the query or of its views, refers to something of this kind. */
  names(kind: Target['kind']): boolean {
    return [...this.targets.values()].some((target) => target.kind === kind);
  }

  requireKnownTables(): void {
    for (const [relation, target] of this.targets) {
      if (target.kind !== 'unknown') continue;
      const name = [relation.schemaname, relation.relname].filter(Boolean).join('.');
      throw new Fault(
        SqlState.unknownTable,
        `relation "${name}" does not exist`,
        relation.location ?? 0,
        'Check its spelling, and that its schema is on the search_path.',
      );
    }
  }

  private resolve(select: SelectStmt, outer: Ctes, stars: readonly Star[]): void {
    const { withClause, larg, rarg } = select;
    const own = (withClause?.ctes ?? []).flatMap((node) =>
      'CommonTableExpr' in node ? node.CommonTableExpr : [],
    );
    const ctes = new Map(outer);
    if (withClause?.recursive) for (const cte of own) ctes.set(cte.ctename ?? '', cte);
    for (const cte of own) {
      const query = selectIn(cte.ctequery);
      if (query) this.resolve(query, ctes, stars);
      ctes.set(cte.ctename ?? '', cte);
    }
    for (const operand of [larg, rarg]) if (operand) this.resolve(operand, ctes, stars);
    walk(ownClauses(select), (node) => {
      if ('RangeVar' in node) this.targets.set(node.RangeVar, this.find(node.RangeVar, ctes, stars));
      if ('SelectStmt' in node) this.resolve(node.SelectStmt, ctes, stars);
      return !('SelectStmt' in node);
    });
  }

  private find(relation: RangeVar, ctes: Ctes, stars: readonly Star[]): Target {
    const { schema, name } = relationName(relation);
    const cte = schema === undefined ? ctes.get(name) : undefined;
    if (cte) return { kind: 'cte', cte, query: selectIn(cte.ctequery) };
    const table = this.schema.table({ schema, name });
    const star = schema === undefined && !table?.temporary ? findStar(stars, name) : undefined;
    if (star) return { kind: 'star', star };
    return table ? { kind: 'table', table, query: this.definition(table, relation) } : { kind: 'unknown' };
  }

  private definition(table: Table, reference: RangeVar): SelectStmt | undefined {
    if (!table.view || this.views.has(table)) return this.views.get(table);
    // A fault inside a view can only point at the view's name.
    const query = JSON.parse(JSON.stringify(table.view.query), (field, value: unknown) =>
      field === 'location' ? reference.location : value,
    ) as SelectStmt;
    this.views.set(table, query);
    this.resolve(query, new Map(), []);
    return query;
  }
}

/** A SELECT without its CTEs, its set operands, and the clause whose names are aliases. */
export function ownClauses(select: SelectStmt): SelectStmt {
  return { ...select, withClause: undefined, larg: undefined, rarg: undefined, lockingClause: undefined };
}
