import type { Outgoing, Statement } from '../sql/statement.js';
import type { StatementDescription } from '../wire/description.js';
import type { RawText } from '../wire/protocol.js';

/** A statement that the client has prepared, with a Parse message or with PREPARE. */
export class Prepared {
  /** The columns that the client may have been told of. It is looked up only where it can change. */
  description: StatementDescription | undefined;
  /** Whether the statement on the server now returns other columns. */
  columnsChanged = false;
  /** We have closed it, and failed to prepare it anew. */
  lost = false;
  /** See `Interceptor.generation`. */
  checkedInGeneration = -1;
  /** Until the server has accepted it: the batch that it was sent in, and what had its name before. */
  unconfirmed: { readonly batch: number; readonly previous: Prepared | undefined } | undefined;
  gone = false;

  constructor(
    readonly name: RawText,
    readonly statement: Statement,
    readonly types: readonly number[],
    /** Whether `statement` is the PREPARE that made it. */
    readonly bySql: boolean,
    public outgoing: Outgoing,
  ) {}
}

/** Mirrors the server's prepared statements, also while a pipeline's replies are still to come. */
export class PreparedStatements {
  private readonly byName = new Map<RawText, Prepared>();

  get(name: RawText): Prepared | undefined {
    let prepared = this.byName.get(name);
    while (prepared?.gone) prepared = prepared.unconfirmed?.previous;
    return prepared;
  }

  /** What an EXECUTE runs in the end: a Parse message may have prepared another EXECUTE. */
  runBy({ name = '' }: Statement): Prepared | undefined {
    const seen = new Set<Prepared>();
    let prepared = this.get(name);
    while (prepared?.statement.kind === 'execute') {
      if (seen.has(prepared)) return undefined;
      seen.add(prepared);
      prepared = this.get(prepared.statement.name ?? '');
    }
    return prepared;
  }

  /** For a Parse that is on its way. Call what it returns with the outcome. */
  propose(prepared: Prepared, batch: number): (success: boolean) => void {
    prepared.unconfirmed = { batch, previous: this.get(prepared.name) };
    this.add(prepared);
    return (success) => {
      if (success) prepared.unconfirmed = undefined;
      else this.remove(prepared);
    };
  }

  add(prepared: Prepared): void {
    this.byName.set(prepared.name, prepared);
  }

  remove(prepared: Prepared): void {
    prepared.gone = true;
    const remaining = this.get(prepared.name);
    if (remaining) this.add(remaining);
    else this.byName.delete(prepared.name);
  }

  /** As DEALLOCATE does: without a name, all but the unnamed statement. */
  deallocate(name: RawText | undefined): void {
    for (const each of name === undefined ? this.byName.keys() : [name]) {
      if (each !== '') this.byName.delete(each);
    }
  }
}
