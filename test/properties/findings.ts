export interface Fault {
  /** What was broken: `sound`, `honest`, `tight`, `complete`, `transparent`, and so on. */
  promise: string;
  detail: string;
}

/** What one trial turned up: its faults, and what kinds of comparison it made. */
export class Findings {
  readonly faults: Fault[] = [];
  readonly seen: string[] = [];

  require(holds: boolean, promise: string, detail: () => string) {
    if (!holds) this.faults.push({ promise, detail: detail() });
    return holds;
  }

  requireEqual(got: unknown, right: unknown, promise: string, what: string) {
    const [gotText, rightText] = [JSON.stringify(got), JSON.stringify(right)];
    return this.require(
      gotText === rightText,
      promise,
      () => `${what}: got ${gotText}, right is ${rightText}`,
    );
  }

  count(kind: string, happened = true) {
    if (happened) this.seen.push(kind);
  }
}

export const sorted = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();
