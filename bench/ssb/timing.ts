import { median } from '../figures.js';

export async function time(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Runs the rivals in turn, so that a busy moment hurts them alike, and returns each one's median. */
export async function race<Name extends string>(
  runs: number,
  rivals: Readonly<Record<Name, () => Promise<number>>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(rivals) as Name[];
  const times = new Map(names.map((name) => [name, [] as number[]]));
  for (let run = 0; run < runs; run++) {
    for (const name of names) times.get(name)?.push(await rivals[name]());
  }
  return Object.fromEntries([...times].map(([name, all]) => [name, median(all)])) as Record<Name, number>;
}

export const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function printRow(label: string, ...cells: readonly (string | number | undefined)[]): void {
  const shown = cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(2) : (cell ?? '-')));
  console.log(label.padEnd(46) + shown.map((cell) => cell.padStart(12)).join(''));
}
