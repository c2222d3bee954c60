import type { Node } from '@pgsql/types';
import { occurrencesOf, type Groups, type Reading } from '../ir/block.js';
import { needsChase, type Column } from '../../schema/schema.js';
import { planEager } from './eager.js';
import type { Hints } from './hints.js';
import { isMonotone } from './monotone.js';
import { isOnCitus } from './sources.js';
import { planSteady, type Steady } from './steady.js';
import { planFacts, withPinned, type FactsPlan } from './tables.js';

/** All that is decided about a star block. The emitters only read it. */
export interface BlockPlan {
  readonly groups: Groups;
  readonly facts: FactsPlan;
  /** The dimension rows that an outer join keeps. */
  readonly preserved: FactsPlan | undefined;
  readonly monotone: boolean;
  readonly steady: Steady | undefined;
  /** See `planEager`. */
  readonly eager: readonly Column[] | undefined;
}

export function planBlock(groups: Groups, hints: Hints | undefined): BlockPlan {
  const { keys, aggregates, nullExtension } = groups;
  const argumentsOf = (distinct: boolean): Node[] =>
    aggregates.filter(({ kind }) => (kind === 'count_distinct') === distinct).map(({ argument }) => argument);
  // count(DISTINCT) takes each value for a group.
  const [deciding, measures] = [[...keys, ...argumentsOf(true)], argumentsOf(false)];
  const facts = planFacts(groups.facts, deciding, measures, hints);
  return {
    groups,
    facts,
    preserved: nullExtension && planFacts(nullExtension, keys, [], isOnCitus(facts) ? undefined : hints),
    monotone: isMonotone(groups.facts, keys),
    eager: planEager(facts, groups, hints),
    // A ratio's two parts must stay together in each world.
    steady: aggregates.some(({ kind }) => kind === 'ratio')
      ? undefined
      : planSteady(facts, deciding, measures, hints),
  };
}

/** The same for one reading of a standard query. */
export interface ReadingPlan extends Reading {
  readonly facts: FactsPlan;
}

export function planReading(reading: Reading, onlyCertain: boolean, hints: Hints | undefined): ReadingPlan {
  const { facts, keys, pinned } = reading;
  const plan = planFacts(facts, [...keys, ...pinned], [], hints);
  return { ...reading, facts: withPinned(plan, onlyCertain ? pinned : []) };
}

const HOW = {
  whole: 'every key is chased',
  counted: 'all keys are counted',
  prefiltered: 'the keys that pass are counted',
  sharded: 'keys are counted where they lie',
};

/** For each table, a line on whether it is unique, stored or live, and why. */
export function describeSources(plan: FactsPlan, hints: Hints | undefined): string[] {
  return [...new Set(occurrencesOf(plan).map(({ table }) => table))].map((table) => {
    const dependency = table.within ? ` by ${table.key?.map((column) => column.name).join(', ')}` : '';
    const name = `${table.schema}.${table.name}${dependency}`;
    const source = plan.tables.find((each) => each.table === table)?.source;
    if (!table.key)
      return `${name}: taken as ${table.rules ? 'its rules leave it' : 'it is'}, since it has no declared key`;
    if (!source || !needsChase(table)) return `${name}: unique, since an index enforces its key`;
    if (source.kind === 'stored') return `${name}: stored, since ${source.reason}`;
    const unstored = hints?.unstored.get(table.oid);
    return `${name}: live${unstored ? `, since ${unstored}` : ''} (${HOW[source.kind]}: ${source.reason})`;
  });
}
