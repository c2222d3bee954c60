import fc from 'fast-check';
import type { Warehouse } from '../oracle/warehouse.js';
import { drawn } from '../properties/draw.js';
import type { Broken } from './judge.js';
import type { Rig } from './rig.js';
import { forProduct } from './tree.js';
import { drawTrial, type Trial } from './trials.js';
import { drawWarehouse, insertsFor } from './warehouses.js';

/** What the comparisons so far came to. */
export class Findings {
  queries = 0;
  comparisons = 0;
  /** For each operator, the comparisons in which it was at the top and repairs differed in its result. */
  readonly inDoubt = new Map<string, number>();
  /** A query for each refusal. */
  readonly refused: { message: string; sql: string }[] = [];
  readonly widths: number[] = [];
  readonly faults: string[] = [];
}

interface Failure {
  trial: Trial;
  warehouse: Warehouse;
  error: Broken;
}

/** Asks one query for each of `operators` of `count` warehouses, of which the first is clean. */
export async function runBatch(rig: Rig, seed: number, operators: string[], findings: Findings, count = 20) {
  const batch = drawn((draw) => {
    const repairs = draw.one(['cells', 'rows']);
    const dirty = draw.times(count - 1, () => drawWarehouse(draw, repairs, draw.one([0.3, 0.45, 0.6])));
    return {
      warehouses: [drawWarehouse(draw, repairs, 0), ...dirty],
      trials: operators.map((name) => drawTrial(draw, name)),
    };
  });
  const [{ warehouses, trials }] = fc.sample(batch, { seed, numRuns: 1 });
  const open = new Set(trials);
  await rig.reset();
  findings.queries += trials.length;
  for (const warehouse of warehouses) {
    for (const trial of open) {
      const outcome = await rig.run(trial, warehouse);
      if (outcome.kind === 'skipped') continue;
      if (outcome.kind === 'kept') {
        findings.comparisons++;
        findings.widths.push(...outcome.widths);
        findings.inDoubt.set(
          trial.operator,
          (findings.inDoubt.get(trial.operator) ?? 0) + Number(outcome.isInDoubt),
        );
        continue;
      }
      open.delete(trial);
      if (outcome.kind === 'refused')
        findings.refused.push({ message: outcome.message, sql: forProduct(trial.tree.sql) });
      if (outcome.kind === 'broken')
        findings.faults.push(reportOf(await shrink(rig, { trial, warehouse, error: outcome.error }), seed));
    }
  }
}

/** Goes down to the smallest subquery that fails by itself, and then drops every row that it can. */
async function shrink(rig: Rig, failure: Failure): Promise<Failure> {
  const { trial, warehouse } = failure;
  const subqueries = trial.tree.inputs
    .filter(({ isCorrelated }) => !isCorrelated)
    .map((tree) => ({ warehouse, trial: { ...trial, tree, isOrdered: false } }));
  const smaller = warehouse.tables.flatMap((table) => {
    const fewer = table.rows.map((_, index) => table.rows.toSpliced(index, 1));
    return [...(fewer.length > 1 ? [[]] : []), ...fewer].map((rows) => ({
      trial,
      warehouse: {
        ...warehouse,
        tables: warehouse.tables.map((each) => (each === table ? { ...table, rows } : each)),
      },
    }));
  });
  for (const candidate of [...subqueries, ...smaller]) {
    const outcome = await rig.run(candidate.trial, candidate.warehouse);
    if (outcome.kind === 'broken') return shrink(rig, { ...candidate, error: outcome.error });
  }
  return failure;
}

function reportOf({ trial, warehouse, error }: Failure, seed: number) {
  const heading = `Seed ${seed}, ${trial.operator}, repairs: ${warehouse.repairs}. Broken: ${error.message}`;
  return [heading, insertsFor(warehouse.tables), `${trial.tree.sql};`].join('\n');
}
