import { Names } from '../../names.js';
import type { Steady } from '../../plan/steady.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { boxOf, isBoxed } from '../../access/candidates.js';
import { inShard } from '../../access/citus.js';
import { fieldOf, type Field } from '../../access/steering.js';
import { as, explained, select, unionAll, type Ctes } from '../../sql/layout.js';
import { and, not, or, when } from '../../sql/logic.js';
import { choicesIn, withinLimit, type Choices } from './part.js';
import { tableSource } from '../../access/sources/choose.js';
import { withKey } from '../../access/sources/chased.js';
import { conditionsOf } from '../../access/sources/prefilter.js';
import { steadyFacts, type SteadyFacts } from './steady.js';

/**
 * A table as a query sees it: for each key, one row for each option that passes the table's filter.
 * Beside the table's own columns, a row has those named in `fields`.
 */
export interface Options {
  readonly plan: TablePlan;
  /** A SELECT of the keys that have one row. */
  readonly single: string;
  readonly hasSingleRows: boolean;
  /** See `TableSource`. */
  readonly repeated?: string | undefined;
  /** The steady facts, if they were asked for. */
  readonly steady?: SteadyFacts | undefined;
  /** A relation of the other keys. */
  readonly several: () => string;
  /** A relation of both. */
  readonly all: () => string;
  /** The columns of those relations. */
  readonly columns: readonly Field[];
  readonly fields: {
    /** The option's number within its key. NULL if every repair picks this one. */
    readonly option: string;
    /** A key's shares add up to 1, unless the filter has dropped some of its choices. */
    readonly share: string;
    /** Whether the key's options differ in a foreign key. Undefined if they never do. */
    readonly forks: string | undefined;
    /** Set if `single` still has the rows of other keys, for which this is false. */
    readonly standsAlone?: string | undefined;
  };
}

/** What a block knows beyond a table's plan. */
export interface Needs {
  readonly steady?: Steady | undefined;
  /** A condition that holds for each key that some fact reaches. */
  readonly isReached?: string | undefined;
}

export type OptionsOf = typeof emitOptions;

export function emitOptions(
  plan: TablePlan,
  facts: FactsPlan,
  ctes: Ctes,
  { steady, isReached = 'true' }: Needs,
): Options {
  const [{ alias }] = plan.roles;
  const names = new Names(plan.table.columns.map((column) => column.name));
  const canFork = plan.parts.some((part) => part.links.length > 0);
  const fields = {
    option: names.fresh('option'),
    share: names.fresh('share'),
    forks: canFork ? names.fresh('forks') : undefined,
  };
  const withFields = (option: string, share: string, forks: string): string[] => [
    `${option} AS ${fields.option}`,
    `${share} AS ${fields.share}`,
    ...(fields.forks ? [`${forks} AS ${fields.forks}`] : []),
  ];

  const source = tableSource(plan, ctes, steady);
  const columns = withKey(plan, plan.carried);
  const certain = withFields('NULL::integer', '1::float8', 'false');
  const tests = testsOnRows(plan, facts);
  const sieve = tests.length > 0 ? source.single.sieve : undefined;
  const standsAlone = sieve && names.fresh('stands_alone');
  const single = select({
    columns: [
      ...columnsOf(ident(alias), columns),
      ...certain,
      ...(sieve ? [`${sieve} AS ${standsAlone}`] : []),
    ],
    from: source.single.from,
    where: [
      ...source.single.where.filter((condition) => condition !== sieve),
      ...conditionsOf(tests),
      isReached,
    ],
  });
  const options = optionsOf(plan, source.chase, withFields);

  const hasSingleRows = !source.single.where.includes('false');
  let [several, all]: (string | undefined)[] = [];
  const mode = plan.roles.includes(facts.root) ? inShard(facts.root) : undefined;
  const emitSeveral = (): string =>
    (several ??= ctes.add(
      `${alias}_options`,
      'One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.',
      options,
      mode,
    ));
  return {
    plan,
    fields: { ...fields, standsAlone },
    columns: [
      ...columns.map(fieldOf),
      { name: fields.option, type: 'integer' },
      { name: fields.share, type: 'float8' },
      ...(fields.forks ? [{ name: fields.forks, type: 'boolean' }] : []),
    ],
    single,
    hasSingleRows,
    repeated: source.repeated,
    steady: steady && source.steady && steadyFacts(plan, steady, source.steady, certain),
    several: emitSeveral,
    all: () =>
      (all ??= !hasSingleRows
        ? emitSeveral()
        : ctes.add(
            `${alias}_keys`,
            'The rows that stand alone, and the options of the other keys.',
            unionAll([single, `SELECT * FROM ${emitSeveral()}`]),
            mode,
          )),
  };
}

/** The SELECT that opens each key of the chase into its options. */
function optionsOf(
  plan: TablePlan,
  chase: string,
  withFields: (option: string, share: string, forks: string) => string[],
): string {
  const choices = choicesOfParts(plan);
  const parts = choices.slice(plan.guards.length);
  const { count, index } = numbering(parts);
  // Where one column alone has choices, its array is opened as it is.
  const [open, other] = parts.filter(({ size }) => size !== '1');
  const lone =
    !other && !open?.join && !open?.pinned
      ? open?.columns.find((column) => !isBoxed(column) && !plan.spelled.includes(column))
      : undefined;
  const picked = (column: Column): string => {
    const part = plan.carried.includes(column) && parts.find((each) => each.columns.includes(column));
    if (!part) return `chase.${ident(column.name)}`;
    const element = column === lone ? 'choice.value' : `${part.array(column)}[${index(part)}]`;
    return as({ name: ident(column.name), sql: boxOf(column, plan).unpack(element) });
  };
  const whole = and(...parts.map((part) => part.whole));
  const option = when(or(count === '1' ? 'false' : `${count} > 1`, not(whole)), 'choice.number::integer');
  // Any split will do, so long as what the filter drops is no smaller than a share that it keeps.
  const share = `${when(whole, '1', '0.5')}::float8 / ${enclosed(count)}`;
  // The planner takes generate_series for 1,000 rows, and unnest for 10. Ten would turn on JIT, and one nested loops.
  const checked = count.includes(' * ') ? withinLimit(count) : count;
  const array = lone && open ? open.array(lone) : `array_fill(0, ARRAY[${checked}])`;
  return select({
    columns: [
      ...withKey(plan, plan.carried).map(picked),
      ...withFields(option, share, or(...parts.map((part) => part.forks))),
    ],
    from: [
      `${chase} AS chase`,
      ...choices.flatMap((part) => part.join ?? []),
      `CROSS JOIN unnest(${array}) WITH ORDINALITY AS choice (value, number)`,
    ],
    where: [
      explained('always true, but the planner then expects three options, not ten', 'choice.number > 0'),
    ],
  });
}

const enclosed = (product: string): string => (product.includes(' * ') ? `(${product})` : product);

type PartChoices = Choices & TablePlan['parts'][number];

function choicesOfParts(plan: TablePlan): PartChoices[] {
  let gate = 'true';
  return [...plan.guards, ...plan.parts].map((part, index) => {
    const choices = choicesIn(part, `part_${index + 1}`, gate, plan);
    if (part.filter.length > 0) gate = `${choices.size} > 0`;
    if (!part.pinned) return { ...part, ...choices };
    // One row stands for all those of a key in conflict, so that it is counted as left out.
    return {
      ...part,
      ...choices,
      size: `least(${choices.size}, 1)`,
      whole: and(choices.whole, `${choices.size} = 1`),
    };
  });
}

/** Reads an option's number as digits: one for each crossed part, and a last one that the other parts share. */
function numbering(parts: readonly PartChoices[]): { count: string; index: (part: PartChoices) => string } {
  const product = (factors: readonly string[]): string =>
    factors.filter((factor) => factor !== '1').join(' * ') || '1';
  const crossed = parts.filter((part) => part.crossed);
  const others = parts.filter((part) => !part.crossed);
  const sizes = others.map((part) => part.size);
  const longest = sizes.length > 1 ? [`greatest(${sizes.join(', ')})`] : sizes;
  const alive =
    sizes.length > 1
      ? others.filter((part) => part.filter.length > 0).map((part) => `least(${part.size}, 1)`)
      : [];
  return {
    count: product([...crossed.map((part) => part.size), ...longest, ...alive]),
    index(part) {
      if (part.size === '1') return '1';
      const lower = part.crossed ? crossed.slice(0, crossed.indexOf(part)) : crossed;
      const unit = product(lower.map(({ size }) => size));
      return `(choice.number - 1)${unit === '1' ? '' : ` / ${enclosed(unit)}`} % ${part.size} + 1`;
    },
  };
}
