import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Warehouse } from '../oracle/warehouse.js';
import type { Deployment } from './deployment.js';
import { FLOORS, HAZARD_FLOORS } from './floors.js';
import { withHazards } from './hazards.js';
import { LAYOUTS, type Layout } from './layouts.js';
import { openRig } from './rig.js';
import { playRound, reportOf, rounds } from './rounds.js';
import { shrink } from './shrink.js';

export interface SuiteOptions {
  /** Default: all. Leave out those that the deployment cannot hold. */
  layouts?: Layout[];
  /** Warehouses for each layout. */
  runs?: number;
  /** The queries of hazards.ts, in place of the ordinary ones. */
  hazards?: boolean;
}

const SEED = Number(process.env.PROPERTY_SEED ?? 1);
const DEFAULT_RUNS = 7;
/** So many warehouses may show nothing by chance, which matters in a short run. */
const UNLUCKY_RUNS = 10;
const HOUR = 3_600_000;

/** Declares the properties, for one deployment and one kind of repair. */
export function describeProperties(
  deployment: Deployment,
  repairs: Warehouse['repairs'],
  options: SuiteOptions = {},
) {
  const layouts = options.layouts ?? LAYOUTS;
  const numRuns = Number(process.env.PROPERTY_RUNS ?? options.runs ?? DEFAULT_RUNS);
  const tally = new Map<string, number>();

  describe(`${deployment.name}, repairs: ${repairs}${options.hazards ? ', hazards' : ''}`, () => {
    it.for(layouts)('keeps its promises with $name', { timeout: HOUR }, async (plain) => {
      const layout = options.hazards ? withHazards(plain) : plain;
      const rig = await openRig(deployment, layout, repairs);
      const seed = SEED * 100 + LAYOUTS.indexOf(plain) * 2 + Number(repairs === 'rows');
      const property = fc.asyncProperty(rounds(layout, repairs, deployment.holds), async (round) => {
        const [failure] = await playRound(rig, round, tally);
        if (failure) throw new Error(reportOf(rig, await shrink(rig, failure)));
      });
      try {
        const outcome = await fc.check(property, { seed, numRuns, endOnFailure: true });
        if (outcome.failed) expect.fail(`PROPERTY_SEED=${SEED}\n${(outcome.errorInstance as Error).message}`);
      } finally {
        await rig.close();
      }
    });

    it('made enough comparisons of each kind', () => {
      const tooRare = Object.entries(options.hazards ? HAZARD_FLOORS : FLOORS).flatMap(
        ([kind, perHundred]) => {
          const floor = Math.floor((perHundred * (numRuns * layouts.length - UNLUCKY_RUNS)) / 100);
          const count = tally.get(kind) ?? 0;
          return count < floor ? [{ kind, count, floor }] : [];
        },
      );
      expect(tooRare).toEqual([]);
      expect(tally.get('range')).toBeGreaterThan(0);
    });
  });
}
