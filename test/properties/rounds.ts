import { countRepairs } from '../oracle/repairs.js';
import type { Warehouse } from '../oracle/warehouse.js';
import { drawAnalyticTrial } from './analytic.js';
import type { Deployment } from './deployment.js';
import { type Draw, drawn } from './draw.js';
import { drawHazardTrial, HAZARDS } from './hazards.js';
import { type Layout, loadSql } from './layouts.js';
import { drawPresentationTrial } from './presentation.js';
import type { Rig } from './rig.js';
import type { Failure } from './shrink.js';
import { drawStandardTrial } from './standard.js';
import { runTrial, type Trial } from './trial.js';
import { drawWarehouse } from './warehouses.js';

const MAX_REPAIRS = 600;

/** One warehouse and several trials, since a deployment may be slow to load. */
export interface Round {
  warehouse: Warehouse;
  trials: Trial[];
}

/** On some warehouses, every query of a kind has too many repairs to list. */
const MOST_DRAWS = 1000;

type DrawTrial = (draw: Draw, layout: Layout) => Trial;

/** The trials of one round. */
export function kindsOfTrial(layout: Layout): DrawTrial[] {
  if (layout.moreColumns)
    return Object.keys(HAZARDS).map((name) => (draw) => drawHazardTrial(draw, layout, name));
  return [...Array(8).fill(drawAnalyticTrial), drawStandardTrial, drawStandardTrial, drawPresentationTrial];
}

export function rounds(layout: Layout, repairs: Warehouse['repairs'], holds?: Deployment['holds']) {
  return drawn((draw): Round => {
    const warehouse = drawWarehouse(draw, layout, repairs);
    for (const table of warehouse.tables)
      table.rows = table.rows.filter((row) => holds?.(table.name, row) ?? true);
    // A trial with one repair checks transparency only, so it gets a second draw.
    const trial = (drawTrial: DrawTrial): Trial[] => {
      for (let draws = 0; draws < MOST_DRAWS; draws++) {
        const drawnTrial = drawTrial(draw, layout);
        const count = countRepairs(warehouse, drawnTrial.reads);
        if (count <= MAX_REPAIRS && (count > 1 || draws > 0)) return [drawnTrial];
      }
      return [];
    };
    return { warehouse, trials: kindsOfTrial(layout).flatMap(trial) };
  });
}

export async function playRound(rig: Rig, { warehouse, trials }: Round, tally: Map<string, number>) {
  const failures: Failure[] = [];
  for (const trial of trials) {
    const { faults, seen } = await runTrial(rig, warehouse, trial);
    for (const kind of seen) tally.set(kind, (tally.get(kind) ?? 0) + 1);
    if (faults.length > 0) failures.push({ warehouse, trial, fault: faults[0] });
  }
  return failures;
}

export function reportOf(rig: Rig, { warehouse, trial, fault }: Failure) {
  const inserts = loadSql(rig.layout, warehouse)
    .split('\n')
    .filter((statement) => statement.startsWith('insert'));
  return [
    `Broken promise: ${fault.promise}. ${fault.detail}`,
    `Layout: ${rig.layout.name}, repairs: ${warehouse.repairs}, keys: ${JSON.stringify(rig.config.keys)}`,
    ...inserts,
    `${trial.statement.sql};${trial.statement.params.length ? ` -- ${JSON.stringify(trial.statement.params)}` : ''}`,
  ].join('\n');
}
