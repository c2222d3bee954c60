/**
 * A column that summarises facts, given by the SQL aggregates that build it up. Two steps alternate:
 * adding up parts that are all there at once, and choosing among worlds of which a repair has just one.
 */
export interface Tally {
  readonly name: string;
  /** Adds up facts. */
  readonly ofFacts: string;
  /** Adds up steady facts, where that differs. An argument then holds its least value: see `highest`. */
  readonly ofSteady?: string | undefined;
  /** Adds up tallies of facts to what `ofFacts` gives for them all, where `add` does not. */
  readonly ofSubtotals?: string | undefined;
  /** Chooses among one fact's worlds. `covered` says that the fact is in the group in all of them. */
  readonly ofWorlds: (covered: string) => string;
  /** Adds up tallies. */
  readonly add: string;
  /** Chooses among tallies. */
  readonly choose: (covered: string) => string;
}

/** The column that holds the greatest value of a steady fact's argument. */
export const highest = (argument: string): string => `${argument}_hi`;

/** A tally that takes no notice of the difference between adding and choosing. */
export function folded(name: string, fold: string, ofFacts: string, ofWorlds: string): Tally {
  const combined = `${fold}(${name})`;
  return { name, ofFacts, ofWorlds: () => ofWorlds, add: combined, choose: () => combined };
}

/** Whether something is there in every repair: in some part, and in all of that part's worlds. */
function certainty(name: string, ofFacts: string, inEachWorld: string): Tally {
  return {
    name,
    ofFacts,
    ofWorlds: (covered) => (inEachWorld === 'true' ? covered : `${covered} AND ${inEachWorld}`),
    add: `coalesce(bool_or(${name}), false)`,
    choose: (covered) => `${covered} AND bool_and(${name})`,
  };
}

/** Whether the group has a fact in every repair. */
export const PRESENT = certainty('present', 'true', 'true');

/** Whether the group has one world only. */
export const SETTLED: Tally = {
  name: 'settled',
  ofFacts: 'true',
  ofSteady: 'bool_and(settled)',
  ofWorlds: (covered) => `${covered} AND count(*) = 1`,
  add: 'bool_and(settled)',
  choose: (covered) => `${covered} AND count(*) = 1 AND bool_and(settled)`,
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

export interface EndsRule {
  /** The aggregate over facts, and over a single one. */
  readonly ofFacts: string;
  readonly ofFact: string;
  /** The aggregate over the greatest values of steady facts, if their values matter. */
  readonly ofHighest?: string;
  readonly addLo: string;
  readonly addHi: string;
  /** The aggregates that give the least and the greatest value of the type. */
  readonly order?: readonly [string, string];
}

export function endTallies({ lo, hi, notNull, full }: Ends, rule: EndsRule): Tally[] {
  const { ofFacts, ofFact, order: [min, max] = ['min', 'max'] } = rule;
  const [someFact, everyWorld] = [`${ofFacts} IS DISTINCT FROM NULL`, `count(${ofFact}) = count(*)`];
  return [
    { ...folded(lo, min, ofFacts, `${min}(${ofFact})`), add: rule.addLo },
    { ...folded(hi, max, ofFacts, `${max}(${ofFact})`), add: rule.addHi, ofSteady: rule.ofHighest },
    certainty(notNull, someFact, everyWorld),
    { ...folded(full, 'bool_and', someFact, everyWorld), add: `bool_or(${notNull}) OR bool_and(${full})` },
  ];
}
