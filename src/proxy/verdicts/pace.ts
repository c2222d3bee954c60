import { crc32 } from 'node:zlib';

/** Next to a longer run, a round trip does not show, and more work would be lost if it is discarded. */
const QUICK_MS = 100;
const MAX_REMEMBERED = 64;

/** What the runs of a rewrite have shown of whether it is worth running before it is checked. */
export class Pace {
  private readonly runs = new Map<number, 'quick' | 'ruled out'>();

  /** Other parameters make another run. Should two sets of them be confused, only time is lost. */
  static keyOf(bind?: Buffer): number {
    return bind ? crc32(bind) : 0;
  }

  isQuick(key: number): boolean {
    return this.runs.get(key) === 'quick';
  }

  /** Returns what to call with the outcome of a run that starts now. */
  start(key: number): (success: boolean) => void {
    const start = performance.now();
    return (success) => {
      if (this.runs.get(key) === 'ruled out') return;
      if (success && performance.now() - start < QUICK_MS) this.remember(key, 'quick');
      else this.runs.delete(key);
    };
  }

  /** For one that would be discarded every time. */
  ruleOut(key: number): void {
    this.remember(key, 'ruled out');
  }

  private remember(key: number, run: 'quick' | 'ruled out'): void {
    if (this.runs.size >= MAX_REMEMBERED && !this.runs.has(key)) this.runs.clear();
    this.runs.set(key, run);
  }
}
