import type { Warehouse } from '../oracle/warehouse.js';
import { Findings } from './findings.js';
import type { Rig } from './rig.js';

/** One random query, and how to check the product's answers to it. */
export interface Trial {
  statement: { sql: string; params: string[] };
  reads(table: string, column: string): boolean;
  check(rig: Rig, warehouse: Warehouse, findings: Findings): Promise<void>;
  /** The same trial with one part less, in each possible way. */
  simpler(): Trial[];
}

export async function runTrial(rig: Rig, warehouse: Warehouse, trial: Trial) {
  const findings = new Findings();
  await rig.load(warehouse);
  try {
    await trial.check(rig, warehouse, findings);
  } catch (error) {
    const { code, message, stack } = error as Error & { code?: string };
    findings.require(false, `no error (${code})`, () => (code ? message : `${stack}`));
  }
  return findings;
}

/** The list with one item left out, in each possible way. */
export function withoutOne<Item>(items: Item[]) {
  return items.map((_, index) => items.toSpliced(index, 1));
}
