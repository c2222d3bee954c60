import { call, col, sql, type Sql } from '../../sql/expressions.js';
import { and, hasValue, or, TRUE } from '../../sql/logic.js';
import { as, type Named } from '../../sql/queries.js';

/**
 * A column that summarises facts, given by the SQL aggregates that build it up. Two steps alternate:
 * adding up parts that are all there at once, and choosing among worlds of which a repair has just one.
 */
export interface Tally {
  readonly name: string;
  /** Adds up facts. */
  readonly ofFacts: Sql;
  /** For steady facts, if not `ofFacts`. Their argument's column holds its least value, and `highest` its greatest. */
  readonly ofSteady?: Sql | undefined;
  /** For subtotals, if not `add`. It must give what `ofFacts` would for all their facts at once. */
  readonly ofSubtotals?: Sql | undefined;
  /** Chooses among one fact's worlds. `covered` says that the fact is in the group in all of them. */
  readonly ofWorlds: (covered: Sql) => Sql;
  /** Adds up tallies. */
  readonly add: Sql;
  /** Chooses among tallies. */
  readonly choose: (covered: Sql) => Sql;
}

/** One step of each tally, as columns. */
export const tallied = (tallies: readonly Tally[], step: (tally: Tally) => Sql): Named[] =>
  tallies.map((tally) => as(step(tally), tally.name));

/** The column that holds the greatest value of a steady fact's argument. */
export const highest = (argument: string): string => `${argument}_hi`;

/** A tally that takes no notice of the difference between adding and choosing. */
export function folded(name: string, fold: string, ofFacts: Sql, ofWorlds: Sql): Tally {
  const combined = call(fold, col(name));
  return { name, ofFacts, ofWorlds: () => ofWorlds, add: combined, choose: () => combined };
}

/** Whether something is there in every repair: in some part, and in all of that part's worlds. */
function certainty(name: string, ofFacts: Sql, inEachWorld: Sql): Tally {
  return {
    name,
    ofFacts,
    ofWorlds: (covered) => and(covered, inEachWorld),
    add: sql`coalesce(bool_or(${col(name)}), false)`,
    choose: (covered) => and(covered, sql`bool_and(${col(name)})`),
  };
}

/** Whether the group has a fact in every repair. */
export const PRESENT = certainty('present', TRUE, TRUE);

/** Whether the group has one world only. */
export const SETTLED: Tally = {
  name: 'settled',
  ofFacts: TRUE,
  ofSteady: sql`bool_and(settled)`,
  ofWorlds: (covered) => and(covered, sql`count(*) = 1`),
  add: sql`bool_and(settled)`,
  choose: (covered) => and(covered, sql`count(*) = 1`, sql`bool_and(settled)`),
};

/** The names of the tallies that bound an aggregate. */
export interface Ends {
  /** The least and greatest value in the repairs that give one; NULL if none does. */
  readonly lo: string;
  readonly hi: string;
  /** Whether every repair gives one. */
  readonly notNull: string;
  /** Whether every repair that has a fact in the group gives one. */
  readonly full: string;
}

export const endsOf = (name: string): Ends => ({
  lo: `${name}_lo`,
  hi: `${name}_hi`,
  notNull: `${name}_not_null`,
  full: `${name}_full`,
});

export const endColumns = ({ lo, hi, notNull }: Ends): Record<'lo' | 'hi' | 'notNull', Sql> => ({
  lo: col(lo),
  hi: col(hi),
  notNull: col(notNull),
});

export interface EndsRule {
  /** The aggregate over facts, and over a single one. */
  readonly ofFacts: Sql;
  readonly ofFact: Sql;
  /** The aggregate over the greatest values of steady facts, if their values matter. */
  readonly ofHighest?: Sql;
  readonly addLo: Sql;
  readonly addHi: Sql;
  /** The aggregates that give the least and the greatest value of the type. */
  readonly order?: readonly [string, string];
}

export function endTallies({ lo, hi, notNull, full }: Ends, rule: EndsRule): Tally[] {
  const { ofFacts, ofFact, order: [min, max] = ['min', 'max'] } = rule;
  const [someFact, everyWorld] = [hasValue(ofFacts), sql`count(${ofFact}) = count(*)`];
  const isFull = or(sql`bool_or(${col(notNull)})`, sql`bool_and(${col(full)})`);
  return [
    { ...folded(lo, min, ofFacts, call(min, ofFact)), add: rule.addLo },
    { ...folded(hi, max, ofFacts, call(max, ofFact)), add: rule.addHi, ofSteady: rule.ofHighest },
    certainty(notNull, someFact, everyWorld),
    { ...folded(full, 'bool_and', someFact, everyWorld), add: isFull },
  ];
}
