/** Next to a longer run, a round trip does not show. It is also the work that a discarded run may waste. */
const QUICK_MS = 100;

/** What the runs of a rewrite have shown of whether it is worth running before it is checked. */
export class Pace {
  private lastMs = Infinity;
  private isRuledOut = false;

  get isQuick(): boolean {
    return this.lastMs < QUICK_MS && !this.isRuledOut;
  }

  ranSince(start: number): void {
    this.lastMs = performance.now() - start;
  }

  /** For one that failed or overflowed when it was run first, and so had to be run twice. */
  ruleOut(): void {
    this.isRuledOut = true;
  }
}
