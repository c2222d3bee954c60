import type { Member } from './facts.js';
import {
  aliasesIn,
  columnsIn,
  type Condition,
  type Join,
  type Output,
  type Query,
  type Source,
} from './query.js';
import { columnsRead, starConjuncts } from './sql.js';
import { type Row, rowsByKey, tableOf, versionsOf, type Warehouse } from './warehouse.js';

/** The promise under which a range must be tight. */
export type Promised = 'paper' | 'signed sum' | 'avg' | 'count distinct';

/** Says where tight ranges and complete answers are promised, for one query on one warehouse. */
export class Promises {
  /** Each conjunct and grouping expression reads one table, no table is joined twice, and at most one join is gated. */
  readonly separable: boolean;
  private readonly conjuncts: string[];

  constructor(
    private readonly warehouse: Warehouse,
    private readonly query: Query,
  ) {
    const tables = [query.root, ...query.joins].map((source) => source.table);
    this.conjuncts = [...query.where, ...query.joins.flatMap((join) => join.on)];
    // A left join from a dimension with a condition on the facts. Two of them can pull one key both ways.
    const gated = query.joins.filter(
      ({ kind, alias, parent, on }) =>
        kind === 'left' && aliasesIn(on.join(' ')).some((read) => read !== alias && read !== parent),
    );
    this.separable =
      gated.length <= 1 &&
      new Set(tables).size === tables.length &&
      [...this.conjuncts, ...query.groups, ...(query.star ? starConjuncts(query) : [])].every(
        (sql) => aliasesIn(sql).length <= 1,
      );
  }

  /** For an output that has a value in every repair. */
  tight({ aggregates: [aggregate], formula }: Output, members: Member[]): Promised | undefined {
    const { name, argument, filter = '' } = aggregate;
    const readsOnlyFacts = aliasesIn(`${argument} ${filter}`).every(
      (alias) => alias === this.query.root.alias,
    );
    if (formula || !this.separable || !readsOnlyFacts) return undefined;
    if (name === 'count' || name === 'min' || name === 'max') return 'paper';
    if (name === 'count distinct') {
      return /^\w+\.\w+$/.test(argument) && !this.readsConflict(argument) ? name : undefined;
    }
    if (name === 'sum') {
      const args = members.flatMap((member) => member.argumentsOf(aggregate)).map(Number);
      if (args.every((value) => value >= 0) || args.every((value) => value <= 0)) return 'paper';
      return this.factsHangOnOneKey() ? 'signed sum' : undefined;
    }
    if (name === 'avg') {
      const filters = [...this.conjuncts, ...this.query.groups, filter].join(' ');
      return this.factsHangOnOneKey() && !this.readsConflict(filters) ? name : undefined;
    }
    return undefined;
  }

  /** Whether a `consistent` answer must have the group, if every repair has it. */
  complete(members: Member[], having: Condition | undefined = this.query.having): boolean {
    if (!having) return this.separable;
    if (having.kind === 'and') return having.operands.every((operand) => this.complete(members, operand));
    // A range cannot tell which values between its ends are reached, so it cannot settle `<>`.
    return 'output' in having && having.kind !== '<>' && this.tight(having.output, members) === 'paper';
  }

  private readsConflict(sql: string, sources: Source[] = [this.query.root]) {
    return sources.some(({ table, alias }) => {
      const columns = columnsIn(sql).flatMap((read) => (read.alias === alias ? [read.column] : []));
      return rowsByKey(tableOf(this.warehouse, table)).some((rows) => this.conflicts(rows, columns));
    });
  }

  /** A left join whose match turns on a conflict in an earlier table is as good as a conflicting foreign key. */
  private matchIsUncertain(join: Join) {
    const { root, joins } = this.query;
    const parent = joins.find(({ alias, kind }) => alias === join.parent && kind === 'left');
    const earlier = [root, ...joins.slice(0, joins.indexOf(join))];
    return join.kind === 'left' && this.readsConflict([...join.on, ...(parent?.on ?? [])].join(' '), earlier);
  }

  /** Each fact reaches at most one dimension key with a conflict, and no conflicting foreign key. */
  private factsHangOnOneKey() {
    const { table, alias } = this.query.root;
    return rowsByKey(tableOf(this.warehouse, table)).every((rows) => this.uncertainKeys(alias, rows) <= 1);
  }

  private uncertainKeys(parent: string, rows: Row[]): number {
    const joins = this.query.joins.filter((join) => join.parent === parent);
    return joins.reduce((count, join) => count + this.uncertainKeysThrough(join, rows), 0);
  }

  private uncertainKeysThrough(join: Join, parentRows: Row[]) {
    const [via, ...others] = versionsOf(parentRows, join.via, this.warehouse.repairs);
    if (others.length > 0 || this.matchIsUncertain(join)) return Infinity;
    const rows = tableOf(this.warehouse, join.table).rows.filter((row) =>
      join.key.every((column, index) => row[column] != null && row[column] === via[join.via[index]]),
    );
    if (rows.length === 0) return 0;
    return (
      Number(this.conflicts(rows, columnsRead(this.query, join.alias))) + this.uncertainKeys(join.alias, rows)
    );
  }

  private conflicts(rows: Row[], columns: string[]) {
    return versionsOf(rows, columns, this.warehouse.repairs).length > 1;
  }
}
