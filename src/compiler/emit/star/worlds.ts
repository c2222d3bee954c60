import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import { dimensionCopies, shardOf } from '../../access/citus.js';
import { plainTable } from '../../access/sources/prefilter.js';
import { fitsInArray, fromArray } from '../../access/steering.js';
import type { Occurrence } from '../../ir/block.js';
import { testsJoinTo } from '../../plan/prefilter.js';
import type { FactsPlan } from '../../plan/tables.js';
import {
  call,
  col,
  cols,
  explained,
  keysMatch,
  over,
  product,
  sql,
  type Operand,
  type Over,
  type Sql,
} from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { and, FALSE, not, or, TRUE, when } from '../../sql/logic.js';
import { as, select, type Ctes, type Named, type Select } from '../../sql/queries.js';
import { joinDimensions, matched } from './joins.js';
import type { Options } from './options.js';
import type { SteadyFacts } from './steady.js';
import { columnsOfFact, emitTables, singleFactsOf } from './tables.js';

/**
 * A fact's worlds: one row for each way to pick an option of its own key and of each key that it is joined
 * to. Postgres evaluates the query's expressions in each. Worlds that fail the filter are dropped, and their
 * shares with them, so a fact is certain just when the shares that are left add up to 1.
 */
export interface Stream extends Pick<Select, 'from' | 'where'> {
  /** Whether a row passes the filter. Another condition that can fail must stand behind this. */
  readonly passes?: Sql;
}

/** Worlds, with the columns that tell one fact from another. */
export type FactStream = Stream & { readonly identity: readonly Named[] };

/** The SQL by which a world refers to the option that it has picked for one occurrence. */
export interface Role {
  readonly occurrence: Occurrence;
  readonly key: readonly Sql[];
  /** NULL unless `uncertain` holds. */
  readonly option: Sql;
  readonly share: Sql;
  /** Whether the key has another option, or choices that were dropped. Never NULL. */
  readonly uncertain: Sql;
  /** Whether the key's options differ in a foreign key, and so lead to different keys of another table. */
  readonly foreignKeyVaries: Sql;
  readonly joinedTwice: boolean;
}

/**
 * Whether worlds add up to everything. What is missing is never less than the least share that is there,
 * so half of that is a margin that rounding cannot cross.
 */
export function covers(share: Sql, window?: Over): Sql {
  const total = (fold: string): Sql => (window ? over(call(fold, share), window) : call(fold, share));
  return explained('the shares add up to 1', sql`${total('sum')} + ${total('min')} / 2 > 1`);
}

export class Worlds {
  /** Only a table whose keys may have several options has a role. */
  readonly fact: Role | undefined;
  readonly dimensions: readonly Role[];
  /** Whether a world is joined to a dimension key with a conflict, and to one with a conflict in a foreign key. */
  readonly hasUncertainDimension: Sql;
  readonly hasUncertainRoute: Sql;
  private readonly copies: ReadonlyMap<Occurrence, Sql>;

  constructor(
    readonly plan: FactsPlan,
    private readonly ctes: Ctes,
    private readonly tables: readonly Options[] = emitTables(plan, ctes),
  ) {
    this.copies = dimensionCopies(plan, ctes);
    this.fact = this.roleOf(plan.root, false);
    this.dimensions = plan.joins.flatMap(
      ({ occurrence, optional }) => this.roleOf(occurrence, optional) ?? [],
    );
    this.hasUncertainDimension = or(...this.dimensions.map((role) => role.uncertain));
    this.hasUncertainRoute = or(...this.dimensions.map((role) => role.foreignKeyVaries));
  }

  /** Dimensions first: when a key plays two roles, the first of them carries its share. */
  get roles(): Role[] {
    return [...this.dimensions, ...(this.fact ? [this.fact] : [])];
  }

  /** The share of the options that `roles` have picked, given those of the roles before them in `among`. */
  share(roles: readonly Role[], among: readonly Role[] = this.roles): Sql {
    const factors = roles.map((role) => {
      const isRepeat = or(...earlierRoles(role, among).map((other) => sameKey(role, other)));
      return when(isRepeat, 1, role.share);
    });
    return factors.length > 0 ? product(...factors) : sql`1::float8`;
  }

  /** The worlds of every fact. */
  all(): Stream[] {
    return [this.ofSingleFacts(FALSE), ...this.ofOtherFacts(FALSE)];
  }

  /** The worlds of the facts that have one row, but for those where `isSetAside` holds. */
  ofSingleFacts(isSetAside: Sql): Stream {
    return this.joined(this.singleFacts(), not(isSetAside), this.standsAlone());
  }

  /** The worlds of the steady facts, if they were asked for. They are then not among `ofOtherFacts`. */
  ofSteadyFacts(): (Stream & SteadyFacts) | undefined {
    const facts = this.optionsOf(this.plan.root)?.steady;
    return facts && { ...facts, ...this.joined(facts.rows) };
  }

  /**
   * The worlds of the other facts: those with one row where `isSetAside` holds, and those with several. On Citus a
   * fact's identity is unique only together with `shardOf`.
   */
  ofOtherFacts(isSetAside: Sql): FactStream[] {
    const { root } = this.plan;
    const options = this.optionsOf(root);
    const identified = (stream: Stream, identity: readonly Sql[]): FactStream => ({
      ...stream,
      identity: identity.map((part, index) => as(part, `fact_${index + 1}`)),
    });
    const repeated =
      options && this.fact ? [identified(this.joined(options.ofRepeatedKeys()), this.fact.key)] : [];
    if (isSetAside === FALSE) return repeated;

    // A fact with one row may have no key, so it gets a number: on Citus, within its `shardOf` column.
    const serial = new Names(root.table.columns.map((column) => column.name)).fresh('serial');
    const partitionBy = shardOf(root).map((shard) => shard.sql);
    const numbered = select({
      columns: [...columnsOfFact(this.plan, options), as(over(sql`row_number()`, { partitionBy }), serial)],
      from: [aliased(this.singleFacts(), root.alias)],
    });
    return [
      identified(this.joined(numbered, isSetAside, this.standsAlone()), [col(root.alias, serial)]),
      ...repeated,
    ];
  }

  /** The worlds of some facts, given as a relation. */
  joined(facts: Sql, ...further: Sql[]): Stream {
    const conditions = [...this.onePickForEachKey(), ...further].filter((condition) => condition !== TRUE);
    const { from, ...filter } = joinDimensions(
      this.plan,
      (occurrence) => this.dimension(occurrence),
      conditions,
    );
    return { from: [aliased(facts, this.plan.root.alias), ...from], ...filter };
  }

  private dimension(occurrence: Occurrence): FromItem {
    const { alias, table } = occurrence;
    const options = this.optionsOf(occurrence);
    if (options && this.plan.looksUp && fitsInArray(table.bytes))
      return fromArray(options.all(), options.columns, alias);
    return aliased(options?.all() ?? this.copies.get(occurrence) ?? plainTable(occurrence), alias);
  }

  /** The facts that have one row, before the join. */
  singleFacts(): Sql {
    return singleFactsOf(this.plan, this.optionsOf(this.plan.root), this.ctes);
  }

  /** Postgres evaluates a condition as soon as its tables are there. This one reads a dimension, so that it waits. */
  private standsAlone(): Sql {
    const { root, joins, joinTests } = this.plan;
    const field = this.optionsOf(root)?.fields.standsAlone;
    if (!field) return TRUE;
    const tested = joins.filter(({ occurrence }) => joinTests.some((test) => testsJoinTo(occurrence, test)));
    return and(...tested.map(matched), col(root.alias, field));
  }

  /** A repair picks once for a key, such as a customer who is both buyer and seller. */
  private onePickForEachKey(): Sql[] {
    return this.roles.flatMap((role) =>
      earlierRoles(role, this.roles).map(
        (other) => sql`${and(sameKey(role, other), sql`${role.option} <> ${other.option}`)} IS NOT TRUE`,
      ),
    );
  }

  private optionsOf(occurrence: Occurrence): Options | undefined {
    return this.tables.find(({ plan }) => plan.roles.includes(occurrence));
  }

  private roleOf(occurrence: Occurrence, optional: boolean): Role | undefined {
    const options = this.optionsOf(occurrence);
    if (!options || options.isCertain) return undefined;
    const { plan, fields } = options;
    const field = (name: string): Sql => col(occurrence.alias, name);
    const orElse = (name: string, unmatched: Operand): Sql =>
      optional ? sql`coalesce(${field(name)}, ${unmatched})` : field(name);
    return {
      occurrence,
      key: cols(occurrence.alias, plan.key),
      option: field(fields.option),
      share: orElse(fields.share, 1),
      uncertain: sql`${field(fields.option)} IS NOT NULL`,
      foreignKeyVaries: fields.forks ? orElse(fields.forks, FALSE) : FALSE,
      joinedTwice: plan.roles.length > 1,
    };
  }
}

/** The roles of the same table that come before this one. */
const earlierRoles = (role: Role, among: readonly Role[]): Role[] =>
  among.slice(0, among.indexOf(role)).filter((other) => other.occurrence.table === role.occurrence.table);

const sameKey = (a: Role, b: Role): Sql => and(...keysMatch(required(a.occurrence.table.key), a.key, b.key));
