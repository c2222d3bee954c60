/** One rule of the compiler, or of the tests' own generator, broken on purpose. */
export interface Mutation {
  name: string;
  file: string;
  /** It must be in the file once. */
  text: string;
  replacement: string;
  /** `name` is a pattern for the tests of which one must fail. */
  test: { file: string; name: string };
  /** Words of that failure, so that invalid SQL does not pass for a wrong answer that was caught. */
  says: RegExp;
}

const EMIT = 'src/compiler/emit';
const trees = (name: string) => ({ file: 'test/composed/trees.slow.test.ts', name });
const atTop = (operators: string) => trees(`promises with (${operators}) at the top`);
const traps = (name: string) => ({ file: 'test/properties/traps.test.ts', name });
const stars = { file: 'test/properties/cells.slow.test.ts', name: 'a fact key of one column' };
const cases = (name: string) => ({ file: 'test/cases/cases.test.ts', name });
const chosen = (repairs: string) => ({
  file: 'test/chosen/properties.slow.test.ts',
  name: `repairs: ${repairs}`,
});
const DIFFERS = /to deeply equal/;

export const MUTATIONS: Mutation[] = [
  {
    name: "a sum's glb forgets the losses that are in doubt",
    file: `${EMIT}/star/aggregates/sum.ts`,
    text: 'total(lo, sql`${lo} < ${ZERO}`)',
    replacement: 'total(lo, FALSE)',
    test: traps('a loss in doubt'),
    says: DIFFERS,
  },
  {
    name: 'a sum of both signs is called tight',
    file: `${EMIT}/star/aggregates/sum.ts`,
    text: 'or(holds(sql`${least} >= ${ZERO}`), holds(sql`${greatest} <= ${ZERO}`))',
    replacement: 'bool(true)',
    test: traps('a loss that comes only with a gain'),
    says: DIFFERS,
  },
  {
    name: "a count's glb takes in the facts that are in doubt",
    file: `${EMIT}/star/aggregates/count.ts`,
    text: 'filtered(sql`sum(${lo})`, notNull)',
    replacement: 'sql`sum(${lo})`',
    test: stars,
    says: /Broken promise: (sound|no wider)/,
  },
  {
    name: "a min's lub trusts a fact that is in doubt",
    file: `${EMIT}/star/aggregates/extremum.ts`,
    text: 'filtered(call(min, hi), notNull)',
    replacement: 'call(min, hi)',
    test: stars,
    says: /Broken promise: (sound|no wider)/,
  },
  {
    name: 'distinct values that vary are called tight',
    file: `${EMIT}/star/aggregates/count-distinct.ts`,
    text: 'count(DISTINCT ${col(argument.name)}) > 1',
    replacement: 'count(DISTINCT ${col(argument.name)}) > 9',
    test: traps('distinct values that never meet'),
    says: DIFFERS,
  },
  {
    name: 'bundles that share a key are taken to be independent',
    file: `${EMIT}/star/bundles.ts`,
    text: 'sum(rivals) = 1',
    replacement: 'sum(rivals) >= 1',
    test: traps('facts pull both ways'),
    says: DIFFERS,
  },
  {
    name: "above a block, an absent group's sum is not 0",
    file: `${EMIT}/general/members/rules.ts`,
    text: 'withZero({ ...range, notNull: sql`${fewest(members)} > 0` }',
    replacement: 'withZero({ ...range, notNull: not(FALSE) }',
    test: atTop('aggregate of aggregates|filter on a range|\\w+ join'),
    says: /sound \(zero\)/,
  },
  {
    name: "above a block, a max's glb trusts a row that is in doubt",
    file: `${EMIT}/general/members/rules.ts`,
    text: "members.must('max', low, isValued)",
    replacement: "members.may('max', low, isValued)",
    test: cases('a-member-in-doubt'),
    says: DIFFERS,
  },
  {
    name: "a window's average is divided by the most rows only",
    file: `${EMIT}/general/members/rules.ts`,
    text: '`${few} = ${many}`',
    replacement: '`${few} <= ${many}`',
    test: cases('a-member-in-doubt'),
    says: /must hold/,
  },
  {
    name: 'above a block, what is in doubt has no bounds',
    file: `${EMIT}/general/members/rules.ts`,
    text: 'or(presence.unknown, mayMeetInfinity(members))',
    replacement: 'or(presence.unknown, not(isSettled(members)))',
    test: atTop('aggregate of aggregates|running aggregate|\\w+ join'),
    says: /Broken: (bounded|sound)/,
  },
  {
    name: 'above a block, a count is sound but too wide',
    file: `${EMIT}/general/members/rules.ts`,
    text: 'between(fewest(members), most(members))',
    replacement: 'between(fewest(members), sql`3 * ${most(members)} - 2 * ${fewest(members)}`)',
    test: cases('a-member-in-doubt'),
    says: DIFFERS,
  },
  {
    name: "a rank's glb counts the rows that only may precede",
    file: `${EMIT}/general/windows/ranks.ts`,
    text: "sweep.count('is_first', CLOSES, 'before')",
    replacement: "sweep.count('is_first', OPENS, 'before')",
    test: atTop('rank|row_number'),
    says: /Broken: sound/,
  },
  {
    name: 'ntile takes the most rows for both ends',
    file: `${EMIT}/general/windows/ranks.ts`,
    text: 'tile(place.hi, fewest,',
    replacement: 'tile(place.hi, rows.hi,',
    test: cases('a-member-in-doubt'),
    says: DIFFERS,
  },
  {
    name: 'a possible answer that the LIMIT cuts loses its doubtful rows',
    file: `${EMIT}/answer.ts`,
    text: "=== 'possible' ? [] : [rows.certain]",
    replacement: "=== 'possible' && !isCutInDoubt ? [] : [rows.certain]",
    test: trees('last limit'),
    says: /the LIMIT cuts the answer/,
  },
  {
    name: 'a difference pairs low with low',
    file: `${EMIT}/general/intervals/arithmetic.ts`,
    text: '[apply(a.lo, b.hi), apply(a.hi, b.lo)]',
    replacement: '[apply(a.lo, b.lo), apply(a.hi, b.hi)]',
    test: traps('operands that move together'),
    says: DIFFERS,
  },
  {
    name: 'a divisor may pass 0',
    file: `${EMIT}/general/intervals/arithmetic.ts`,
    text: "`${b.lo} <= '0' AND ${b.hi} >= '0'`",
    replacement: "`${b.lo} = '0' OR ${b.hi} = '0'`",
    test: traps('a divisor that passes 0'),
    says: DIFFERS,
  },
  {
    name: 'operands that move together are called tight',
    file: `${EMIT}/general/intervals/arithmetic.ts`,
    text: 'or(and(a.tight, isPoint(b)), and(isPoint(a), b.tight))',
    replacement: 'and(a.tight, b.tight)',
    test: traps('operands that move together'),
    says: DIFFERS,
  },
  {
    name: 'INTERSECT ALL repeats a row as often as the side with more',
    file: 'src/compiler/bind/select/set-operation.ts',
    text: "'IS_LEAST'",
    replacement: "'IS_GREATEST'",
    test: atTop('intersect all'),
    says: /Broken: (sound|transparent)/,
  },
  {
    name: 'EXCEPT on ranges takes NULLs to differ',
    file: 'src/compiler/bind/select/set-operation.ts',
    text: 'notDistinct(value, required',
    replacement: "operator('=', value, required",
    test: cases('a-member-in-doubt'),
    says: DIFFERS,
  },
  {
    name: 'prefer keeps one of the rows that tie',
    file: 'src/compiler/access/rules/compared.ts',
    text: 'sql`rank()`',
    replacement: 'sql`row_number()`',
    test: trees('under the rule (prefer|fill)'),
    says: /Broken: (sound|nothing goes missing)/,
  },
  {
    name: 'majority lets NULL win',
    file: 'src/compiler/access/rules/compared.ts',
    text: 'step.cells.map(isValued)',
    replacement: '[]',
    test: cases('rules/majority'),
    says: DIFFERS,
  },
  {
    name: 'an inclusive period ends a day early',
    file: 'src/compiler/access/rules/period.ts',
    text: '+ 1` : sql`${value} + 1`',
    replacement: '+ 0` : sql`${value} + 0`',
    test: cases('periods-that-share-a-day'),
    says: DIFFERS,
  },
  {
    name: 'the chosen cell is the greatest of a tie',
    file: 'src/compiler/access/chosen/choice.ts',
    text: '(ORDER BY ${cell})',
    replacement: '(ORDER BY ${cell} DESC)',
    test: trees('on the chosen repair'),
    says: /Broken: chosen/,
  },
  {
    name: 'the chosen row is the rarest',
    file: 'src/compiler/access/chosen/choice.ts',
    text: 'commonestFirst([...groups, ...others.map((column) => counted(column, cell(column)))])',
    replacement:
      'over(sql`count(*)`, { partitionBy: [...groups, ...others.map((each) => counted(each, cell(each)))] })',
    test: chosen('rows'),
    says: DIFFERS,
  },
  {
    name: 'the generator draws no conflicts',
    file: 'test/properties/warehouses.ts',
    text: 'draw.one([1, 1, 1, 2]) : 0',
    replacement: '0 : 0',
    test: { file: 'test/plans/large-shapes.slow.test.ts', name: 'repairs: rows' },
    says: DIFFERS,
  },
];
