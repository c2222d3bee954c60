import type { Column, Table } from '../../compiler/index.js';
import { FEWEST_TELLING, otherColumns } from '../cells.js';
import { counted, listed, number, percent } from '../wording.js';
import { referencedKey } from './joins.js';
import {
  claimsKey,
  family,
  identifiesEvent,
  identifiesRecord,
  isIdentifier,
  isLineNumber,
} from './naming.js';
import { conflictShare, type Sampler, type Uniqueness } from './sampler.js';
import { namesOf, sameColumns, type Join, type KeyGuess } from './types.js';

/**
 * A wrong key merges rows that are different things, and makes every total too low. So a guess stands only
 * if its name and the data agree. Any other is offered with its doubt.
 */
export async function guessKey(
  table: Table,
  declared: readonly KeyGuess[],
  joins: readonly Join[],
  sampler: Sampler,
): Promise<KeyGuess> {
  const referenced = referencedKey(table, joins);
  const own = declared.filter((key) => key.table === table);
  const stated = referenced ? own.find((key) => sameColumns(key.columns, referenced)) : own[0];
  if (stated) return stated;

  const judge = new KeyJudge(table, joins, sampler);
  if (referenced) return judge.referenced(referenced);
  const guesses: KeyGuess[] = [];
  for (const column of judge.identifiers()) {
    const guess = await judge.identifier(column);
    if (!guess.doubt) return guess;
    guesses.push(guess);
  }
  return guesses[0] ?? judge.lastResort();
}

class KeyJudge {
  private readonly foreign: readonly Column[];

  constructor(
    private readonly table: Table,
    private readonly joins: readonly Join[],
    private readonly sampler: Sampler,
  ) {
    const outgoing = joins.filter((join) => join.from === table);
    this.foreign = table.columns.filter((column) => outgoing.some((join) => join.via.includes(column)));
  }

  /** Columns that may name a row of this table, likeliest first. */
  identifiers(): Column[] {
    const { table } = this;
    const rank = (column: Column): number =>
      2 * claimsKey(table, column) +
      2 * Number(identifiesEvent(table, column)) +
      Number(isIdentifier(table, column));
    const mayLead = (column: Column): boolean =>
      !this.foreign.includes(column) ||
      (this.lineNumber(column) !== undefined && identifiesEvent(table, column));
    return table.columns
      .filter((column) => family(column) && rank(column) > 0 && mayLead(column))
      .filter((column) => !isLineNumber(table, column) || /(id|key)$/i.test(column.name))
      .toSorted((a, b) => rank(b) - rank(a))
      .slice(0, 4);
  }

  async referenced(columns: readonly Column[]): Promise<KeyGuess> {
    const [first] = columns;
    const withLines = first && columns.length === 1 ? await this.withLineNumber(first) : undefined;
    if (withLines) return withLines;
    const sources = this.joins.filter((join) => join.to === this.table && sameColumns(join.key, columns));
    const reason = `${[...new Set(sources.map((join) => join.from.name))].join(', ')} joins on it`;
    return this.weigh(columns, reason, (sample) =>
      this.foreign.length > 0 || sample.conflicts >= FEWEST_TELLING
        ? this.doubtFromData(columns, sample)
        : undefined,
    );
  }

  async identifier(column: Column): Promise<KeyGuess> {
    const { table } = this;
    const withLines = await this.withLineNumber(column);
    if (withLines) return withLines;
    const claim = claimsKey(table, column);
    const reason = claim > 0 && claim < 4 ? 'named after its table' : 'named like an identifier';
    return this.weigh([column], reason, (sample) => {
      if (this.foreign.includes(column)) return 'it is a foreign key';
      if (claim > 1 || identifiesRecord(table, column)) return this.doubtFromData([column], sample);
      return (
        this.doubtFromData([column], sample) ?? 'its name does not say that it identifies a row of this table'
      );
    });
  }

  async lastResort(): Promise<KeyGuess> {
    if (this.foreign.length > 0) {
      const doubt =
        'as a key, foreign keys would merge honest repeats, such as two sales of one product in one store';
      return this.weigh(this.foreign, 'its foreign keys', () => doubt);
    }
    const first = this.table.columns.slice(0, 1).filter(family);
    const doubt = 'no column is named like a key';
    return first.length > 0
      ? this.weigh(first, 'its first column', () => doubt)
      : { table: this.table, columns: [], evidence: [], doubt };
  }

  private lineNumber(of: Column): Column | undefined {
    return this.table.columns.find(
      (column) =>
        column !== of && family(column) && isLineNumber(this.table, column) && !this.foreign.includes(column),
    );
  }

  /** An order's number and a line's, if the line is what tells the order's rows apart. */
  private async withLineNumber(column: Column): Promise<KeyGuess | undefined> {
    const line = this.lineNumber(column);
    if (!line) return undefined;
    const alone = await this.sampler.uniqueness(this.table, [column]);
    const toldApart = alone.conflictsIn[otherColumns(this.table, [column]).indexOf(line)] ?? 0;
    const isOwn = claimsKey(this.table, column) === 4;
    if (isOwn && toldApart <= alone.conflicts / 2) return undefined;
    const isNamed = claimsKey(this.table, column) > 1 || identifiesEvent(this.table, column);
    return this.weigh([column, line], 'named like an identifier and a line number', (sample) =>
      isNamed ? this.doubtFromData([column, line], sample) : `${column.name} may identify something else`,
    );
  }

  private doubtFromData(columns: readonly Column[], sample: Uniqueness): string | undefined {
    if (sample.nullKeys > sample.rows) return 'it is NULL in most rows';
    if (conflictShare(sample) > 0.5) return 'most of its values have rows that disagree';
    // Two versions of one row differ here or there. Two lines of one order differ in the product, and in more.
    const nearlyAlways = otherColumns(this.table, columns).filter(
      (_, index) => (sample.conflictsIn[index] ?? 0) >= 0.8 * sample.conflicts,
    );
    const foreign = nearlyAlways.find(
      (column) => this.foreign.includes(column) || isIdentifier(this.table, column),
    );
    return sample.conflicts >= FEWEST_TELLING && this.foreign.length > 0 && foreign && nearlyAlways.length > 1
      ? `rows that share it differ in ${foreign.name} and more, as the lines of one order do`
      : undefined;
  }

  private async weigh(
    columns: readonly Column[],
    reason: string,
    doubt: (sample: Uniqueness) => string | undefined,
  ): Promise<KeyGuess> {
    const sample = await this.sampler.uniqueness(this.table, columns);
    const evidence = [`${listed(namesOf(columns))}: ${reason}`, described(sample)];
    return { table: this.table, columns, evidence, doubt: doubt(sample) };
  }
}

function described({ oneIn, rows, keys, conflicts }: Uniqueness): string {
  if (rows === 0) return 'no rows to check';
  const found = `${counted(keys, 'key')} in ${counted(rows, oneIn > 1 ? 'sampled row' : 'row')}`;
  return conflicts === 0
    ? `${found}, none in conflict`
    : `${found}, ${number(conflicts)} in conflict (${percent(conflicts, keys)})`;
}
