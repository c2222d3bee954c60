import { required } from '../../errors.js';
import { expectFewToPass, expectMostToPass } from '../access/steering.js';
import { Worlds, type Stream } from '../emit/star/worlds.js';
import { occurrencesOf, type Occurrence } from '../ir/block.js';
import { cellsIn, tablesIn } from '../ir/cells.js';
import type { FactsPlan } from '../plan/tables.js';
import { col, cols, keysMatch, sql, type Sql } from '../sql/expressions.js';
import { and, FALSE, not, or, when } from '../sql/logic.js';
import { as, type Ctes, type Named } from '../sql/queries.js';
import { emitVersions, type KeyChoice, type Versions } from './versions.js';

/** One way in which worlds differ: a choice, made for one occurrence of its table. Its fields are columns of a world. */
export interface Axis {
  readonly choice: KeyChoice;
  readonly occurrence: Occurrence;
  /** The key for which it is made; NULL where that key has no conflict. */
  readonly key: readonly Named[];
  readonly pick: Named;
  readonly size: Named;
  /** For each foreign key among its columns: whether it differs, and the tables whose key then differs too. */
  readonly foreignKeys: readonly (Named & { readonly leadsTo: readonly Occurrence[] })[];
}

/** The worlds of the facts that depend on a conflict, with the picks that make each. The filter drops some. */
export class NumberedWorlds {
  readonly tables: readonly Versions[];
  readonly axes: readonly Axis[];
  readonly streams: readonly Stream[];
  private readonly occurrences: readonly Occurrence[];

  constructor(
    private readonly plan: FactsPlan,
    ctes: Ctes,
  ) {
    this.tables = plan.tables.map((table) => emitVersions(table, plan, ctes));
    const worlds = new Worlds(plan, ctes, this.tables);
    this.occurrences = occurrencesOf(plan);
    this.axes = this.occurrences.flatMap((occurrence, index) => this.axesOf(occurrence, index + 1));
    const dependsOnConflict = or(...this.occurrences.map((occurrence) => this.conflicts(occurrence)));
    // Few of the facts with one row depend on a conflict. If the planner knows that, it scans in parallel.
    const ofSingle = plan.isLargeAndLocal
      ? expectFewToPass(dependsOnConflict)
      : expectMostToPass(dependsOnConflict);
    this.streams = worlds.all().map(({ from, where = [] }, index) => ({
      from,
      where: [...where, index === 0 ? ofSingle : expectMostToPass(dependsOnConflict)],
    }));
  }

  /**
   * Columns that are the same in all the worlds of a fact: the first conflicting keys that its joins meet.
   * Facts that share them come and go together, and can be added up.
   */
  get bundle(): Named[] {
    const columns = this.occurrences.flatMap((occurrence) => {
      const key = this.keyOf(occurrence).map((part) =>
        when(and(this.conflicts(occurrence), this.reachesOneKey(occurrence)), part),
      );
      // A join that reads two tables also depends on the one that has no conflict.
      const inputs =
        tablesIn(this.inputsOf(occurrence), this.occurrences).length > 1 ? this.inputsOf(occurrence) : [];
      const settled = cellsIn(inputs, this.occurrences).map(({ occurrence: parent, column }) => {
        const cell = col(parent.alias, column.name);
        return when(
          and(not(this.conflicts(parent)), this.reachesOneKey(parent)),
          column.type.sortable ? cell : sql`${cell}::text`,
        );
      });
      return [...key, ...settled];
    });
    return columns.map((column, index) => as(column, `bundle_${index + 1}`));
  }

  private axesOf(occurrence: Occurrence, number: number): Axis[] {
    const { choices = [], foreignKeys } = this.versionsOf(occurrence) ?? {};
    const key = this.keyOf(occurrence).map((value, part) =>
      as(when(this.conflicts(occurrence), value), `role_${number}_key_${part + 1}`),
    );
    // A repair picks once for a customer who is both buyer and seller. The first role gets that choice.
    const roles = this.rolesOf(occurrence);
    const sameKey = (other: Occurrence): Sql =>
      and(...keysMatch(required(other.table.key), this.keyOf(occurrence), this.keyOf(other)));
    const isRepeat = or(...roles.slice(0, roles.indexOf(occurrence)).map(sameKey));
    const own = (name: string): Named =>
      as(when(isRepeat, 1, sql`coalesce(${col(occurrence.alias, name)}, 1)`), `role_${number}_${name}`);
    return choices.map((choice) => ({
      ...{ choice, occurrence, key, pick: own(choice.pick), size: own(choice.size) },
      foreignKeys: [...(foreignKeys ?? [])]
        .filter(([column]) => choice.columns.includes(column))
        .map(([column, name]) => ({
          name: `role_${number}_${name}`,
          sql: col(occurrence.alias, name),
          leadsTo: this.downstream((other) =>
            cellsIn(this.inputsOf(other), roles).some((cell) => cell.column === column),
          ),
        })),
    }));
  }

  /** The occurrences that pass `isFirst`, those that are joined to them, and their tables' other roles. */
  private downstream(isFirst: (occurrence: Occurrence) => boolean): Occurrence[] {
    const found = new Set(this.occurrences.filter(isFirst));
    for (const parent of found) {
      const children = this.occurrences.filter(
        (other) => tablesIn(this.inputsOf(other), [parent]).length > 0,
      );
      for (const other of [...children, ...this.rolesOf(parent)]) found.add(other);
    }
    return [...found];
  }

  /** Whether all the worlds of a fact reach the same key of this table. */
  private reachesOneKey(occurrence: Occurrence): Sql {
    const parents = tablesIn(this.inputsOf(occurrence), this.occurrences);
    return and(...parents.flatMap((parent) => [not(this.conflicts(parent)), this.reachesOneKey(parent)]));
  }

  /** Whether the key that a world has of this table has a conflict. Never NULL. */
  private conflicts(occurrence: Occurrence): Sql {
    const sizes = this.versionsOf(occurrence)?.choices.map(({ size }) => col(occurrence.alias, size)) ?? [];
    return sizes.length > 0 ? sql`greatest(1, ${sizes}) > 1` : FALSE;
  }

  private keyOf(occurrence: Occurrence): Sql[] {
    return cols(occurrence.alias, this.versionsOf(occurrence)?.plan.key ?? []);
  }

  private rolesOf(occurrence: Occurrence): readonly Occurrence[] {
    return this.versionsOf(occurrence)?.plan.roles ?? [occurrence];
  }

  private inputsOf(occurrence: Occurrence): FactsPlan['filter'] {
    return this.plan.joins.find((join) => join.occurrence === occurrence)?.inputs ?? [];
  }

  private versionsOf(occurrence: Occurrence): Versions | undefined {
    return this.tables.find(({ plan }) => plan.roles.includes(occurrence));
  }
}
