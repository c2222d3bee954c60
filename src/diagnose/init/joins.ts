import type { Column, Table } from '../../schema/schema.js';
import { percent } from '../../text/wording.js';
import { historyOf } from './history.js';
import { isMetadata, logOrder } from './loaders.js';
import { claimsKey, family, isBareIdentifier, isIdentifier, namedAfter, plainName } from './naming.js';
import { conflictShare, type Containment, type Sampler } from './sampler.js';
import type { Declared, TableJoin } from './types.js';
import { validityOf } from './validity.js';

/** A join that names suggest, before the data has been asked. */
interface Lead {
  readonly to: Table;
  readonly key: Column;
  readonly strength: number;
  readonly reason: string;
}

/** Trying values costs a query for each column and table. Among more tables, only the fact table gets that. */
const FEW_TABLES = 20;

/** Guesses the joins that nothing declares. Names and types propose them, and samples confirm them. */
export class JoinFinder {
  readonly notes: string[] = [];

  constructor(
    private readonly tables: readonly Table[],
    private readonly declared: Declared,
    private readonly sampler: Sampler,
  ) {}

  async joinsOf(from: Table, isFact: boolean): Promise<TableJoin[]> {
    const joins = this.declared.joins.filter((join) => join.from === from);
    if (this.declared.isDbt) return joins;
    const isFree = (column: Column): boolean =>
      !isMetadata(column) && !joins.some((join) => join.via.includes(column));
    for (const column of from.columns.filter(family)) {
      if (isFree(column) && !this.isOwn(from, column)) joins.push(...(await this.byName(from, column)));
    }
    const triesValues = isFact || (joins.length > 0 && this.tables.length <= FEW_TABLES);
    for (const column of triesValues ? from.columns : []) {
      if (isFree(column) && claimsKey(from, column) === 0) joins.push(...(await this.byValues(from, column)));
    }
    return joins;
  }

  /** Whether it is named as its table's own key. `shop_id` in `shopsales` is not, if there is a table `shop`. */
  private isOwn(table: Table, column: Column): boolean {
    const own = namedAfter(table, column, table);
    return (
      claimsKey(table, column) >= 3 && !this.tables.some((other) => namedAfter(table, column, other) > own)
    );
  }

  private async byName(from: Table, column: Column): Promise<TableJoin[]> {
    const leads = this.tables
      .filter((to) => to !== from)
      .flatMap((to) => {
        const named = namedAfter(from, column, to);
        const keys = named > 0 || isIdentifier(from, column) ? to.columns : [];
        return keys.flatMap((key) => leadTo(from, column, to, key, named));
      })
      .toSorted((a, b) => b.strength - a.strength);
    let failure: string | undefined;
    for (const lead of leads) {
      const { to, key, reason } = lead;
      const pair = `${from.name}.${column.name} is named like a reference to ${to.name}.${key.name}`;
      if (family(key) !== family(column)) {
        if (isIdentifier(from, column))
          failure ??= `${pair}, but it is ${column.type.sql}, not ${key.type.sql}`;
        continue;
      }
      if (!(await this.mayBeKey(from, column, lead))) continue;
      const join = await this.widened({ from, via: [column], to, key: [key], evidence: reason });
      const contained = await this.sampler.containment(join);
      const needed = isIdentifier(from, column) ? 0.5 : 0.9;
      if (contained.found >= needed * contained.rows && (contained.rows > 0 || isIdentifier(from, column))) {
        return [{ ...join, evidence: `${reason}; ${described(contained)}` }];
      }
      if (isIdentifier(from, column)) failure ??= `${pair}, but ${described(contained)}`;
    }
    if (failure) this.notes.push(`${failure}: no join is proposed`);
    return [];
  }

  /** A shared name is not enough: two fact tables share the names of their foreign keys, too. */
  private async mayBeKey(from: Table, column: Column, { to, key }: Lead): Promise<boolean> {
    if (claimsKey(to, key) >= 2 && namedAfter(from, column, to) > 0) return true;
    if (this.tables.some((other) => other !== to && namedAfter(to, key, other) >= 2)) return false;
    const there = await this.sampler.keyedBy(to, [key]).uniqueness();
    if (there.keys === 0 || (await this.clashShare(to, [key])) > 0.5) return false;
    if (namedAfter(from, column, to) > 0) return true;
    return conflictShare(await this.sampler.keyedBy(from, [column]).uniqueness()) > 0.5;
  }

  /** A store's number may be unique only within its tenant. Then the join needs both columns. */
  private async widened(join: TableJoin): Promise<TableJoin> {
    const { from, to } = join;
    const pairs = to.columns.flatMap((key) => {
      const via = from.columns.find(
        (c) => plainName(from, c) === plainName(to, key) && family(c) === family(key),
      );
      const isShared = via && family(key) && isIdentifier(to, key) && !isBareIdentifier(to, key);
      return isShared && !join.key.includes(key) && !join.via.includes(via) ? [{ via, key }] : [];
    });
    if (pairs.length === 0 || (await this.clashShare(to, join.key)) <= 0.5) return join;
    for (const pair of pairs) {
      const wider = { ...join, via: [pair.via, ...join.via], key: [pair.key, ...join.key] };
      if ((await this.clashShare(to, wider.key)) > 0.25) continue;
      const { rows, found } = await this.sampler.containment(wider);
      if (found >= 0.9 * rows) return wider;
    }
    return join;
  }

  /** Such as `origin` to `airport.code`. Not for numbers, even as text: small ones are in every table. */
  private async byValues(from: Table, column: Column): Promise<TableJoin[]> {
    if (family(column) === undefined || family(column) === 'number') return [];
    for (const to of this.tables.filter((table) => table !== from)) {
      const key = this.likeliestKey(to);
      if (!key || family(key) !== family(column)) continue;
      const join = { from, via: [column], to, key: [key] };
      const contained = await this.sampler.containment(join);
      if (contained.words < 3 || contained.found < 0.95 * contained.rows) continue;
      if ((await this.clashShare(to, [key])) > 0.25) continue;
      if (conflictShare(await this.sampler.keyedBy(from, [column]).uniqueness()) <= 0.5) continue;
      return [{ ...join, evidence: `by its values alone: ${described(contained)}` }];
    }
    return [];
  }

  /** The share of keys whose rows disagree, and are not versions that follow each other. */
  private async clashShare(table: Table, key: readonly Column[]): Promise<number> {
    const rows = this.sampler.keyedBy(table, key);
    const history = await historyOf(rows, validityOf(table));
    if (history) return history.overlapping / Math.max(1, history.keys);
    const order = key.some((column) => claimsKey(table, column) > 1) ? logOrder(table) : [];
    return conflictShare(await rows.uniqueness(order));
  }

  private likeliestKey(table: Table): Column | undefined {
    const declared = this.declared.keys.find((key) => key.table === table);
    if (declared) return declared.columns.length === 1 ? declared.columns[0] : undefined;
    return table.columns.toSorted((a, b) => claimsKey(table, b) - claimsKey(table, a))[0];
  }
}

function leadTo(from: Table, column: Column, to: Table, key: Column, named: number): Lead[] {
  if (!family(key) || isMetadata(key)) return [];
  const same = plainName(from, column) === plainName(to, key) && isIdentifier(to, key);
  const claim = claimsKey(to, key);
  if (!same && (named === 0 || claim === 0)) return [];
  if (named === 0 && claim === 4) return [];
  const isDeclared = to.unique.some((names) => names.join() === key.name);
  const nearness = Number(to.schema === from.schema) / 2 + Number(isDeclared) / 4;
  const strength = 10 * named + (same ? 5 : 0) + claim + nearness;
  const reason = same ? `named like ${to.name}.${key.name}` : `named after ${to.name}`;
  return [{ to, key, strength, reason }];
}

function described({ rows, found }: Containment): string {
  return rows === 0 ? 'no values to check' : `${percent(found, rows)} of sampled values are there`;
}
