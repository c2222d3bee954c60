import { cellsIn } from '../../ir/cells.js';
import type { Occurrence } from '../../ir/block.js';
import { required } from '../../faults.js';
import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import { shardColumn } from '../../plan/distribution.js';
import { testsJoinTo } from '../../plan/prefilter.js';
import type { Steady } from '../../plan/steady.js';
import type { FactsPlan } from '../../plan/tables.js';
import { ident, keysEqual } from '../../sql/quote.js';
import { dimensionCopies, shardOf } from '../../access/citus.js';
import { fitsInArray, fromArray } from '../../access/steering.js';
import { joinDimensions, matched } from './joins.js';
import { explained, nested, select, unionAll, type Ctes, type Named, type Select } from '../../sql/layout.js';
import { and, not, or, when } from '../../sql/logic.js';
import { emitOptions, type Options, type OptionsOf } from './options.js';
import { conditionsOf, plainTable, rawRows } from '../../access/sources/prefilter.js';
import type { SteadyFacts } from './steady.js';

/**
 * A fact's worlds: one row for each way to pick an option of its own key and of each key that it is joined
 * to. Postgres evaluates the query's expressions in each. Worlds that fail the filter are dropped, and their
 * shares with them, so a fact is certain just when the shares that are left add up to 1.
 */
export interface Stream extends Pick<Select, 'from' | 'where'> {
  /** Whether a row passes the filter. Another condition that can fail must stand behind this. */
  readonly passes?: string;
}

/** Worlds, with the columns that tell one fact from another. */
export type FactStream = Stream & { readonly identity: readonly Named[] };

/** The SQL by which a world refers to the option that it has picked for one occurrence. */
export interface Role {
  readonly occurrence: Occurrence;
  readonly key: readonly string[];
  /** NULL unless `uncertain` holds. */
  readonly option: string;
  readonly share: string;
  /** Whether the key has another option, or choices that were dropped. Never NULL. */
  readonly uncertain: string;
  readonly forks: string;
  readonly joinedTwice: boolean;
}

/**
 * Whether worlds add up to everything. What is missing is never less than the least share that is there,
 * so half of that is a margin that rounding cannot cross.
 */
export const covers = (share: string, over = ''): string =>
  explained('the shares add up to 1', `sum(${share})${over} + min(${share})${over} / 2 > 1`);

export class Worlds {
  /** Undefined if the fact table needs no chase. */
  readonly fact: Role | undefined;
  /** Those that need the chase. */
  readonly dimensions: readonly Role[];
  private readonly options: Options[] = [];
  private readonly copies: ReadonlyMap<Occurrence, string>;

  constructor(
    readonly plan: FactsPlan,
    private readonly ctes: Ctes,
    steady?: Steady,
    optionsOf: OptionsOf = emitOptions,
  ) {
    // The facts come first.
    for (const table of plan.tables) {
      const needs = table.roles.includes(plan.root)
        ? { steady }
        : { isReached: this.isReached(table.roles[0]) };
      this.options.push(optionsOf(table, plan, ctes, needs));
    }
    this.copies = dimensionCopies(plan, ctes);
    this.fact = this.roleOf(plan.root, false);
    this.dimensions = plan.joins.flatMap(
      ({ occurrence, optional }) => this.roleOf(occurrence, optional) ?? [],
    );
  }

  /** Dimensions first: when a key plays two roles, the first of them carries its share. */
  get roles(): Role[] {
    return [...this.dimensions, ...(this.fact ? [this.fact] : [])];
  }

  /** The share of the options that `roles` have picked, given those of the roles before them in `among`. */
  share(roles: readonly Role[], among: readonly Role[] = this.roles): string {
    const factors = roles.map((role) => {
      const earlier = among.slice(0, among.indexOf(role)).filter((other) => isSameTable(role, other));
      return when(or(...earlier.map((other) => sameKey(role, other))), '1', role.share);
    });
    return factors.join(' * ') || '1::float8';
  }

  /** The worlds of every fact. */
  all(): Stream[] {
    return [this.single('false'), ...this.several('false')];
  }

  /** The worlds of the facts that have one row, but for those where `apart` holds. */
  single(apart: string): Stream {
    return this.joined(this.singleFacts(), not(apart), this.standsAlone());
  }

  /** The worlds of the steady facts, if they were asked for. They are then not among `several`. */
  steady(): (Stream & SteadyFacts) | undefined {
    const facts = this.optionsOf(this.plan.root)?.steady;
    return facts && { ...facts, ...this.joined(nested(facts.rows)) };
  }

  /**
   * The worlds of the other facts: those with one row where `apart` holds, and those with several. On Citus a
   * fact's identity is unique only together with `shardOf`.
   */
  several(apart: string): FactStream[] {
    const { root } = this.plan;
    const options = this.optionsOf(root);
    const told = (stream: Stream, identity: readonly string[]): FactStream => ({
      ...stream,
      identity: identity.map((sql, index) => ({ name: `fact_${index + 1}`, sql })),
    });
    const repeated = options ? [told(this.joined(options.several()), this.fact?.key ?? [])] : [];
    if (apart === 'false') return repeated;

    // A fact with one row may have no key, so it gets a number: on Citus, within its `shardOf` column.
    const serial = new Names(root.table.columns.map((column) => column.name)).fresh('serial');
    const within = shardOf(root).map(({ sql }) => `PARTITION BY ${sql}`);
    const numbered = select({
      columns: [
        ...(options ? ['*'] : this.columnsOfFact()),
        `row_number() OVER (${within.join()}) AS ${serial}`,
      ],
      from: [`${this.singleFacts()} AS ${ident(root.alias)}`],
    });
    return [
      told(this.joined(nested(numbered), apart, this.standsAlone()), [`${ident(root.alias)}.${serial}`]),
      ...repeated,
    ];
  }

  /** The worlds of some facts, given as a relation. */
  joined(facts: string, ...further: string[]): Stream {
    const conditions = [...this.onePickForEachKey(), ...further].filter((sql) => sql !== 'true');
    const { from, ...filter } = joinDimensions(
      this.plan,
      (occurrence) => this.dimension(occurrence),
      conditions,
    );
    return { from: [`${facts} AS ${ident(this.plan.root.alias)}`, ...from], ...filter };
  }

  private dimension(occurrence: Occurrence): string {
    const alias = ident(occurrence.alias);
    const options = this.optionsOf(occurrence);
    if (options && this.plan.looksUp && fitsInArray(occurrence.table.bytes)) {
      return fromArray(options.all(), options.columns, alias);
    }
    return `${options?.all() ?? this.copies.get(occurrence) ?? plainTable(occurrence)} AS ${alias}`;
  }

  /** The facts that have one row, before the join. */
  singleFacts(): string {
    const { root, narrowed } = this.plan;
    const rows = this.unkeptFacts();
    if (narrowed.length === 0) return rows;
    const columns = this.optionsOf(root) ? ['*'] : this.columnsOfFact();
    const kept = select({ columns, from: [`${rows} AS ${ident(root.alias)}`] });
    return this.ctes.add(
      `${root.alias}_single`,
      'The few facts with one row that pass the filter.',
      kept,
      'MATERIALIZED',
    );
  }

  private isReached(dimension: Occurrence): string | undefined {
    const { root, narrowed } = this.plan;
    const join = narrowed.find(({ occurrence }) => occurrence === dimension);
    if (!join) return undefined;
    const columns = [...new Set(cellsIn(join.on, [root]).map(({ column }) => ident(column.name)))];
    const facts = [this.singleFacts(), this.optionsOf(root)?.several() ?? []]
      .flat()
      .map((rows) => select({ columns, from: [rows] }));
    const from = [`${nested(unionAll(facts))} AS ${ident(root.alias)}`];
    return `EXISTS ${nested(select({ columns: [], from, where: join.on.map(print) }))}`;
  }

  private unkeptFacts(): string {
    const { root } = this.plan;
    const options = this.optionsOf(root);
    if (options) return nested(options.single);
    const where = conditionsOf(this.plan.joinTests);
    if (where.length === 0) return plainTable(root);
    return nested(select({ columns: this.columnsOfFact(), from: [rawRows(root)], where }));
  }

  /** Postgres evaluates a condition as soon as its tables are there. This one reads a dimension, so that it waits. */
  private standsAlone(): string {
    const { root, joins, joinTests } = this.plan;
    const field = this.optionsOf(root)?.fields.standsAlone;
    if (!field) return 'true';
    const tested = joins.filter(({ occurrence }) => joinTests.some((test) => testsJoinTo(occurrence, test)));
    return and(...tested.map(matched), `${ident(root.alias)}.${field}`);
  }

  private onePickForEachKey(): string[] {
    return this.roles.flatMap((role, index, roles) =>
      roles
        .slice(0, index)
        .filter((other) => isSameTable(role, other))
        .map((other) => `${and(sameKey(role, other), `${role.option} <> ${other.option}`)} IS NOT TRUE`),
    );
  }

  /** Not `*`: the user may be allowed to read only these. */
  private columnsOfFact(): string[] {
    const { reads, root } = this.plan;
    const read = cellsIn(reads, [root]).map(({ column }) => column.name);
    return [...new Set([shardColumn(root.table) ?? [], ...read].flat())].map(ident);
  }

  optionsOf(occurrence: Occurrence): Options | undefined {
    return this.options.find(({ plan }) => plan.roles.includes(occurrence));
  }

  private roleOf(occurrence: Occurrence, optional: boolean): Role | undefined {
    const options = this.optionsOf(occurrence);
    if (!options) return undefined;
    const { plan, fields } = options;
    const field = (name: string): string => `${ident(occurrence.alias)}.${ident(name)}`;
    const orElse = (name: string, unmatched: string): string =>
      optional ? `coalesce(${field(name)}, ${unmatched})` : field(name);
    const share = orElse(fields.share, '1');
    return {
      occurrence,
      key: plan.key.map((column) => field(column.name)),
      option: field(fields.option),
      share,
      uncertain: `${field(fields.option)} IS NOT NULL`,
      forks: fields.forks ? orElse(fields.forks, 'false') : 'false',
      joinedTwice: plan.roles.length > 1,
    };
  }
}

const isSameTable = (a: Role, b: Role): boolean => a.occurrence.table === b.occurrence.table;

const sameKey = (a: Role, b: Role): string =>
  and(...keysEqual(required(a.occurrence.table.key), a.key, b.key));
