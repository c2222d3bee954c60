import type { Column, Table } from '../../schema/schema.js';
import { counted, listed, number, percent } from '../../text/wording.js';
import { MIN_EVIDENCE, columnNames, otherColumns, sameColumns } from '../cells.js';
import { historyOf, type History } from './history.js';
import { dataColumns, isFromFiles, isMetadata, logOrder, placeInParent } from './loaders.js';
import {
  claimsKey,
  claimsUniqueness,
  isChunkNumber,
  family,
  identifiesEvent,
  identifiesRecord,
  isIdentifier,
  isInTableName,
  isLineNumber,
} from './naming.js';
import { doubtFromOtherColumns } from './other-columns.js';
import { sourceOf, updateStamp } from './rules/preference.js';
import { conflictShare, KeyedRows, type Sampler, type Uniqueness } from './sampler.js';
import type { DeclaredKey, TableJoin, KeyGuess } from './types.js';
import { columnsOfValidity, type Validity } from './validity.js';

/** Weighs the columns that may be one table's key. */
export class KeyJudge {
  private readonly foreign: readonly Column[];

  constructor(
    readonly table: Table,
    private readonly joins: readonly TableJoin[],
    readonly validity: Validity | undefined,
    private readonly sampler: Sampler,
  ) {
    const outgoing = joins.filter((join) => join.from === table);
    this.foreign = table.columns.filter((column) => outgoing.some((join) => join.via.includes(column)));
  }

  keyedBy(columns: readonly Column[]): KeyedRows {
    return this.sampler.keyedBy(this.table, columns);
  }

  /** Columns that may name a row of this table, likeliest first. */
  identifiers(): Column[] {
    const { table } = this;
    const rank = (column: Column): number =>
      5 * claimsUniqueness(table, column) +
      2 * claimsKey(table, column) +
      2 * Number(identifiesEvent(table, column)) +
      Number(isIdentifier(table, column));
    const mayLead = (column: Column): boolean =>
      !this.foreign.includes(column) ||
      (this.lineNumber(column) !== undefined && identifiesEvent(table, column));
    return table.columns
      .filter((column) => family(column) && rank(column) > 0 && mayLead(column) && !isMetadata(column))
      .filter((column) => !isLineNumber(table, column) || /(id|key)$/i.test(column.name))
      .toSorted((a, b) => rank(b) - rank(a))
      .slice(0, 4);
  }

  /** A key such as (id, valid_from) is unique however the periods overlap, so it gives way to id with a period. */
  async declared(key: DeclaredKey, isReferenced: boolean): Promise<KeyGuess> {
    if (key.scope || key.doubt) return key;
    if (key.isHint) return this.weigh(key.columns, key.evidence.join('; '));
    const rest = key.columns.filter((column) => !columnsOfValidity(this.validity).includes(column));
    if (isReferenced || rest.length === 0 || rest.length === key.columns.length) return key;
    const history = await historyOf(this.keyedBy(rest), this.validity);
    if (!history?.rule || history.doubt || history.overlapping > history.keys / 2) return key;
    const evidence = [`${key.evidence.join('; ')} on ${listed(columnNames(key.columns))}, less the period`];
    return { ...key, columns: rest, evidence, scope: { rule: history.rule, evidence: history.evidence } };
  }

  async referenced(columns: readonly Column[]): Promise<KeyGuess> {
    const [first] = columns;
    const withLines = first && columns.length === 1 ? await this.withLineNumber(first) : undefined;
    if (withLines) return withLines;
    const sources = this.referrers(columns);
    const reason = `${sources.join(', ')} ${sources.length > 1 ? 'join' : 'joins'} on it`;
    return this.weigh(columns, reason, undefined, this.foreign.length > 0 ? 0 : MIN_EVIDENCE);
  }

  async identifier(column: Column): Promise<KeyGuess> {
    const { table } = this;
    if (claimsUniqueness(table, column) > 0) return this.weigh([column], 'named as unique');
    const withLines = await this.withLineNumber(column);
    if (withLines) return withLines;
    const claim = claimsKey(table, column);
    const isSubject = this.validity?.isExplicit === true && isInTableName(table, column);
    const reason =
      (claim > 0 && claim < 4) || isSubject ? 'named after its table' : 'named like an identifier';
    if (this.foreign.includes(column)) return this.weigh([column], reason, 'it is a foreign key', Infinity);
    const isNamed = claim > 1 || isSubject || identifiesRecord(table, column);
    const doubt = 'its name does not say that it identifies a row of this table';
    return this.weigh([column], reason, isNamed ? undefined : doubt);
  }

  /** A row of a nested list goes by its parent's key and its place, unless the loader made that key up. */
  async nested(): Promise<KeyGuess[]> {
    const place = placeInParent(this.table);
    if (place.length < 2 || place.some(isMetadata)) return [];
    return [await this.weigh(place, "its parent's key and its place in a nested list")];
  }

  /** A key that numbers the rows as they arrive would hide a double load. Another identifier then repeats. */
  async unlessRowNumber(guess: KeyGuess, isStated: boolean): Promise<KeyGuess> {
    const { table } = this;
    const [key, second] = guess.columns;
    if (!key || second || guess.doubt || guess.scope || this.validity || !isIdentifier(table, key))
      return guess;
    for (const other of this.identifiers()) {
      if (other === key || claimsKey(table, other) <= 2) continue;
      const sample = await this.keyedBy([other]).uniqueness();
      const differing: Column[] = otherColumns(table, [other]).filter(
        (c) => sample.conflictsIn(c) > sample.conflicts / 2,
      );
      if (!differing.includes(key)) continue;
      const isTrusted = isStated || claimsUniqueness(table, key) > 0;
      if (differing.length > 1 && (isTrusted || (await this.doubtFromData([other], sample)))) continue;
      const doubt = `${other.name} repeats, so ${key.name} may only number the rows, and would hide a double load`;
      return { ...guess, doubt };
    }
    return guess;
  }

  async lastResort(): Promise<KeyGuess> {
    if (this.foreign.length > 0) {
      const doubt =
        'as a key, foreign keys would merge honest repeats, such as two sales of one product in one store';
      return this.weigh(this.foreign, 'its foreign keys', doubt, Infinity);
    }
    const first = dataColumns(this.table, []).slice(0, 1);
    const doubt = 'no column is named like a key';
    return first.some(family)
      ? this.weigh(first, 'its first column', doubt, Infinity)
      : { table: this.table, columns: [], evidence: [], doubt };
  }

  private referrers(columns: readonly Column[]): string[] {
    const joins = this.joins.filter((join) => join.to === this.table && sameColumns(join.key, columns));
    return [...new Set(joins.map((join) => join.from.name))];
  }

  private lineNumber(of: Column): Column | undefined {
    const taken = [of, updateStamp(this.table), ...this.foreign];
    return this.table.columns.find(
      (column) => family(column) && isLineNumber(this.table, column) && !taken.includes(column),
    );
  }

  /** An order's number and a line's, if the line is what tells the order's rows apart. */
  private async withLineNumber(column: Column): Promise<KeyGuess | undefined> {
    const { table } = this;
    const doubt = `${column.name} may identify something else`;
    const chunk = table.columns.find((c) => c !== column && family(c) && isChunkNumber(table, c));
    if (chunk && (await this.keyedBy([column]).splits(chunk))) {
      const isNamed = claimsKey(table, column) > 1 || isInTableName(table, column);
      const reason = 'named like an identifier and the number of a chunk';
      return this.weigh([column, chunk], reason, isNamed ? undefined : doubt);
    }
    const line = this.lineNumber(column);
    if (!line) return undefined;
    const alone = await this.keyedBy([column]).uniqueness();
    // Orders may all have one line so far. Elsewhere, as with an employee's `position`, the data must show lines.
    const isDocument = identifiesEvent(table, column);
    const isNumbered = family(line) === 'number' || conflictShare(alone) > 0.25;
    if (!isDocument && !(isNumbered && alone.conflictsIn(line) > alone.conflicts / 2)) return undefined;
    const reason = 'named like an identifier and a line number';
    if (isDocument || claimsKey(table, column) > 1) return this.weigh([column, line], reason);
    return this.weigh([column, line], reason, doubt, Infinity);
  }

  /**
   * Makes a guess of a key. `nameDoubt` is what speaks against its name. A doubt from the data takes its place,
   * if the key has at least `fewest` conflicts.
   */
  private async weigh(
    columns: readonly Column[],
    reason: string,
    nameDoubt?: string,
    fewest = 0,
  ): Promise<KeyGuess> {
    const { table } = this;
    const sample = await this.keyedBy(columns).uniqueness();
    const named = `${listed(columnNames(columns))}: ${reason}`;
    const history = await historyOf(this.keyedBy(columns), this.validity);
    if (history && history.successive === 0 && (await this.isSurrogate(columns))) {
      const evidence = [named, 'each version of a row has its own', described(sample)];
      return { table, columns, evidence, doubt: (await this.doubtFromData(columns, sample)) ?? nameDoubt };
    }
    if (history) return withHistory({ table, columns, evidence: [named] }, history, nameDoubt);
    const dataDoubt = sample.conflicts >= fewest ? await this.doubtFromData(columns, sample) : undefined;
    // Beside a key that others refer to, a unique column is a surrogate.
    const free = this.referrers(columns).length > 0 ? [] : otherColumns(table, this.foreign);
    const doubt = dataDoubt ?? nameDoubt ?? (await doubtFromOtherColumns(this.keyedBy(columns), free));
    return { table, columns, evidence: [named, described(sample)], doubt };
  }

  /** In a type 2 dimension, facts refer to one version by such a key, and another column names the thing. */
  private async isSurrogate(columns: readonly Column[]): Promise<boolean> {
    const others = this.identifiers().filter((column) => !columns.includes(column));
    for (const other of others) {
      const history = await historyOf(this.keyedBy([other]), this.validity);
      if (history && history.successive > history.overlapping) return true;
    }
    return others.length > 0 && columns.every(({ name }) => /(sk|key)$/i.test(name));
  }

  private async doubtFromData(columns: readonly Column[], sample: Uniqueness): Promise<string | undefined> {
    const { table } = this;
    const source = sourceOf(table);
    if (sample.nullKeys > sample.rows) return 'it is NULL in most rows';
    const differing = otherColumns(table, columns).filter(
      (c) => sample.conflictsIn(c) >= 0.8 * sample.conflicts,
    );
    if (conflictShare(sample) > 0.5 && !(await this.isChangeLog(columns))) {
      const cause =
        source && differing.includes(source) ? `, as they would if each ${source.name} reports it` : '';
      return `most of its values have rows that disagree${cause}`;
    }
    // Two versions of one row differ here or there. Two lines of one order differ in the product, and in more.
    const attributes = differing.filter((column) => column !== updateStamp(table) && column !== source);
    const foreign = attributes.find((column) => this.foreign.includes(column) || isIdentifier(table, column));
    // A key that other tables refer to, and that seldom repeats, names a thing, not an order with several lines.
    const isEntity = this.referrers(columns).length > 0 && conflictShare(sample) < 0.05;
    const hasLines = (this.foreign.length > 0 && !isEntity) || conflictShare(sample) > 0.5;
    return sample.conflicts >= MIN_EVIDENCE && hasLines && foreign && attributes.length > 1
      ? `rows that share it differ in ${foreign.name} and more, as the lines of one order do`
      : undefined;
  }

  /** A log has many rows for the table's own key, and one of them is the newest. */
  private async isChangeLog(columns: readonly Column[]): Promise<boolean> {
    const { table } = this;
    const order = [...logOrder(table), updateStamp(table) ?? []].flat();
    if (order.length === 0 || isFromFiles(table) || !columns.some((column) => claimsKey(table, column) > 2))
      return false;
    return conflictShare(await this.keyedBy(columns).uniqueness(order)) <= 0.5;
  }
}

/** If a key's versions follow each other without overlap, that outweighs any doubt about its name. */
function withHistory(guess: KeyGuess, history: History, nameDoubt?: string): KeyGuess {
  const { rule, version, keys, successive, overlapping, evidence } = history;
  const isShown = rule !== undefined && successive >= MIN_EVIDENCE && overlapping <= successive / 10;
  const clash = overlapping > keys / 2 ? 'most of its values have several rows at once' : undefined;
  return {
    ...guess,
    columns: [...guess.columns, ...(version ? [version] : [])],
    evidence: [
      ...guess.evidence,
      rule ? `it has a history, so it needs its ${rule.name} rule below` : evidence,
    ],
    scope: rule && { rule, evidence },
    doubt: clash ?? history.doubt ?? (isShown ? undefined : nameDoubt),
  };
}

function described({ oneIn, rows, keys, conflicts }: Uniqueness): string {
  if (rows === 0) return 'no rows to check';
  const found = `${counted(keys, 'key')} in ${counted(rows, oneIn > 1 ? 'sampled row' : 'row')}`;
  return conflicts === 0
    ? `${found}, none in conflict`
    : `${found}, ${number(conflicts)} in conflict (${percent(conflicts, keys)})`;
}
