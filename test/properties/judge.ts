import type { Member } from '../oracle/facts.js';
import { paperRange, paperVerdict } from '../oracle/paper.js';
import { type Aggregate, groupWidth, type Output, outputsOf, setsOf } from '../oracle/query.js';
import { type Answers, trueRange } from '../oracle/ranges.js';
import type { Answer } from '../oracle/repairs.js';
import type { Truth } from '../oracle/truth.js';
import { compare, contains, isPoint, type Range, sameRange, type Value, valuesOf } from '../oracle/values.js';
import { type Findings, sorted } from './findings.js';

export type Reply = Answer & { notes: readonly string[] };

const BOOLEAN = 16;
const SAYS_MISSING = /missing/;
const SAYS_EXTRA = /extra|no repair/;
const show = (value: unknown) => JSON.stringify(value);

function isAdditive({ aggregates, formula }: Output) {
  return !formula && /^(sum|count)/.test(aggregates[0].name);
}

/** A divisor whose range holds 0 gives NULL, NULL, even where repairs give values. */
function mayDivideByZero({ formula }: Output) {
  return !!formula && /\/ \D/.test(formula.sql);
}

/** Infinities that cancel, or NaN, give NULL, NULL. The paper's bounds say nothing of them. */
function addsInfinities({ aggregates }: Output) {
  return aggregates.some(({ name, argument }) => /^(sum|avg)$/.test(name) && /reading|gauge/.test(argument));
}

/** Operands that each have a value in some repair may never have one together. Then honesty comes first. */
function mayNeverHaveValue({ aggregates, formula }: Output, facts: Member[], isGrouped: boolean) {
  const hasGaps = (aggregate: Aggregate) => facts.some((fact) => fact.argumentsOf(aggregate).includes(null));
  // Each of two totals may be NULL, and their ranges do not say that they are NULL together.
  const mayBeApart = !isGrouped && /#.*#/.test(formula?.sql ?? '');
  return !!formula && (/nullif|case/.test(formula.sql) || aggregates.some(hasGaps) || mayBeApart);
}

/** Holds one `consistent` or `possible` reply to the promises. */
class Judge {
  private readonly width: number;

  constructor(
    private readonly truth: Truth,
    private readonly answers: Answers,
    private readonly reply: Reply,
    private readonly findings: Findings,
  ) {
    this.width = groupWidth(truth.query);
  }

  judge() {
    if (!this.judgeColumns()) return;
    const rows = this.reply.rows.map((row) => valuesOf(row, this.reply.fields));
    const returned = new Map(rows.map((row) => [show(row.slice(0, this.width)), row]));
    this.require(returned.size === rows.length, 'sound', () => 'a group is returned twice');
    for (const group of new Set([...this.truth.members.keys(), ...returned.keys()])) {
      const row = returned.get(group);
      this.findings.count('group');
      if (this.answers === 'consistent') this.judgeConsistentGroup(group, !!row);
      else this.judgePossibleGroup(group, row && row.at(-1) === 't');
      if (row) this.judgeRanges(group, row);
    }
    if (this.truth.repairCount === 1 && this.answers === 'consistent') this.judgeText();
    const doubtsGroups = this.reply.notes.some((note) => SAYS_MISSING.test(note) || SAYS_EXTRA.test(note));
    const hasNoCause = this.truth.promises.separable && !this.truth.query.having;
    this.require(!(doubtsGroups && hasNoCause), 'notes', () => `a note without cause: ${this.reply.notes}`);
  }

  private require(holds: boolean, promise: string, detail: () => string) {
    return this.findings.require(holds, promise, () => `${this.answers}: ${detail()}`);
  }

  private judgeColumns() {
    const { fields, query } = this.truth;
    // Whether an aggregate that only the HAVING holds calls for `tight` is left open.
    const hasTight =
      query.outputs.length > 0 || (query.having && this.reply.fields.some((f) => f.name === 'tight'));
    const right = [
      ...fields.slice(0, this.width),
      ...fields
        .slice(this.width)
        .flatMap(({ name, type }) => ['glb', 'lub'].map((end) => ({ name: `${name}_${end}`, type }))),
      ...(hasTight ? [{ name: 'tight', type: BOOLEAN }] : []),
      ...(this.answers === 'possible' ? [{ name: 'certain', type: BOOLEAN }] : []),
    ];
    return this.findings.requireEqual(this.reply.fields, right, 'transparent', `${this.answers}: columns`);
  }

  /** Whether the group is in every repair, and whether an answer has to know that. */
  private standing(group: string) {
    const { query, kept, members, repairCount, promises } = this.truth;
    const found = members.get(group);
    const facts = found?.members ?? [];
    const verdict = query.having ? paperVerdict(query.having, facts) : true;
    const surelyExists =
      !!found && (setsOf(query)[found.set].length === 0 || facts.some((fact) => fact.certain));
    const certain = kept.get(group)?.length === repairCount;
    const mustBeKnown =
      certain && (repairCount === 1 || promises.complete(facts) || (surelyExists && !!verdict));
    return { certain, mustBeKnown, paperRulesOut: !found || verdict === false };
  }

  private judgeConsistentGroup(group: string, returned: boolean) {
    const { certain, mustBeKnown } = this.standing(group);
    this.findings.count('group in some repairs only', !certain && this.truth.kept.has(group));
    this.findings.count(
      'group that HAVING drops in some repairs only',
      !certain && this.havingDecides(group),
    );
    if (returned) this.require(certain, 'sound', () => `group ${group} is not in every repair`);
    else if (certain) {
      this.require(!mustBeKnown, 'complete', () => `group ${group} is missing`);
      const noted = this.reply.notes.some((note) => SAYS_MISSING.test(note));
      this.require(noted, 'notes', () => `group ${group} is missing, and no note says that one might be`);
    }
  }

  private havingDecides(group: string) {
    const { kept, beforeHaving } = this.truth;
    return kept.has(group) && kept.get(group)!.length < beforeHaving.get(group)!.length;
  }

  private judgePossibleGroup(group: string, saidCertain: boolean | undefined) {
    const { certain, mustBeKnown, paperRulesOut } = this.standing(group);
    const possible = this.truth.kept.has(group);
    if (saidCertain === undefined) {
      this.require(!possible, 'sound', () => `group ${group} is missing`);
      return;
    }
    if (saidCertain) this.require(certain, 'sound', () => `group ${group} is called certain`);
    else this.require(!mustBeKnown, 'complete', () => `group ${group} is not called certain`);
    if (possible) return;
    this.require(
      !paperRulesOut && this.truth.repairCount > 1,
      'complete',
      () => `group ${group} is in no repair`,
    );
    const noted = this.reply.notes.some((note) => SAYS_EXTRA.test(note));
    this.require(noted, 'notes', () => `group ${group} is in no repair, and no note says that one might be`);
  }

  private judgeRanges(group: string, row: Value[]) {
    const { outputs } = this.truth.query;
    if (outputs.length === 0) return;
    const verdicts = outputs.map((_, index) => this.judgeRange(group, index, row));
    const tight = row[this.width + 2 * outputs.length];
    this.require(tight !== null, 'honest', () => `group ${group} has a NULL for tight`);
    const exact = verdicts.every((verdict) => verdict.exact);
    this.findings.count('row wider than the truth', !exact);
    if (tight === 't')
      this.require(exact, 'honest', () => `group ${group} is called tight: ${verdicts.map((v) => v.text)}`);
    else if (exact && verdicts.every((verdict) => verdict.mustBeTight)) {
      this.require(
        false,
        'tight',
        () => `group ${group} is not called tight: ${verdicts.map((v) => v.text)}`,
      );
    }
  }

  private judgeRange(group: string, index: number, row: Value[]) {
    const { answers, findings } = this;
    const { query, beforeHaving, members, repairCount, promises } = this.truth;
    const output = query.outputs[index];
    const facts = members.get(group)?.members ?? [];
    const values = (beforeHaving.get(group) ?? []).map((outputs) => outputs[index]);
    const right = trueRange(values, repairCount, answers, isAdditive(output));
    const [glb, lub] = row.slice(this.width + 2 * index);
    const got: Range = glb === null || lub === null ? null : [glb, lub];
    const text = `a${index} is ${show([glb, lub])}, right is ${show(right)}`;
    const require = (holds: boolean, promise: string, more = '') =>
      this.require(holds, promise, () => `group ${group}: ${text}${more}`);

    require((glb === null) === (lub === null) && (!got || compare(...got) <= 0), 'sound');
    if (got && right) require(contains(got, right), 'sound');
    if (got && !right) require(answers === 'possible' && !!output.formula, 'sound');
    if (!got && right && answers === 'possible')
      require(mayDivideByZero(output) || addsInfinities(output), 'sound');

    const paper = addsInfinities(output) ? null : paperRange(output, facts, answers);
    if (paper) require(contains(paper, got), 'no wider than the paper', `, the paper has ${show(paper)}`);

    const hasValueAlways = values.length === repairCount && !values.includes(null);
    const isCovered = answers === 'consistent' || hasValueAlways || isAdditive(output);
    const promised = isCovered && !addsInfinities(output) ? promises.tight(output, facts) : undefined;
    const exact = sameRange(got, right);
    if (promised) require(exact, 'tight', ` (promised for: ${promised})`);
    if (repairCount === 1) require(exact, 'transparent');

    findings.count('range');
    findings.count('NULL in some repairs only', !right && values.some((value) => value !== null));
    if (right && !isPoint(right)) {
      findings.count('wide range');
      findings.count(`wide ${output.formula ? 'formula' : output.aggregates[0].name}`);
      findings.count(`wide and promised: ${promised}`, !!promised);
      findings.count('promised and narrower than the paper', !!promised && !sameRange(right, paper));
    }

    const isReachedPoint =
      isPoint(got) && (answers === 'consistent' || !mayNeverHaveValue(output, facts, this.width > 0));
    return { exact, text, mustBeTight: !!promised || isReachedPoint || repairCount === 1 };
  }

  /** With a single repair both bounds are Postgres's own value, digit for digit. */
  private judgeText() {
    const { width } = this;
    const shown = width + 2 * this.truth.query.outputs.length;
    const right = this.truth.repairs[0].map((row) =>
      row.flatMap((cell, index) => (index < width ? [cell] : [cell, cell])),
    );
    const got = this.reply.rows.map((row) => row.slice(0, shown));
    this.findings.count('answer with one repair');
    this.findings.requireEqual(sorted(got), sorted(right), 'transparent', 'consistent: rows');
  }
}

export function judgeRanges(truth: Truth, answers: Answers, reply: Reply, findings: Findings) {
  new Judge(truth, answers, reply, findings).judge();
}

export function judgeStrong({ strong, fields, repairs, query }: Truth, reply: Reply, findings: Findings) {
  const rounded = (value: Value) => (typeof value === 'number' ? Number(value.toFixed(9)) : value);
  const rowsOf = (rows: Answer['rows']) => sorted(rows.map((row) => valuesOf(row, fields).map(rounded)));
  if (!findings.requireEqual(reply.fields, fields, 'transparent', 'strong: columns')) return;
  findings.requireEqual(rowsOf(reply.rows), rowsOf(strong.rows), 'strong', 'strong: rows');
  const differs = strong.rows.length > 0 && show(rowsOf(strong.rows)) !== show(rowsOf(repairs[0]));
  findings.count('strong answer that leaves facts out', differs);
  findings.count('strong answer under a HAVING', differs && outputsOf(query.having).length > 0);
}
