import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import type { KeyList } from '../../access/table-rows.js';
import type { Steady } from '../../plan/steady.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../../plan/tables.js';
import type { Column } from '../../../schema/schema.js';
import { boxOf, isBoxed } from '../../access/candidates.js';
import { inShard } from '../../access/citus.js';
import { fieldOf, type Field } from '../../access/steering.js';
import { col, cols, explained, ONE, product, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, not, or, TRUE, when } from '../../sql/logic.js';
import { aliased, crossJoin } from '../../sql/from.js';
import {
  as,
  namesOf,
  select,
  selectAll,
  unionAll,
  type Ctes,
  type Named,
  type Query,
  type Select,
} from '../../sql/queries.js';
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
  readonly single: Query;
  readonly hasSingleRows: boolean;
  /** Each key has one option, as on the chosen repair. */
  readonly isCertain?: boolean;
  /** See `TableSource`. */
  readonly repeated?: KeyList | undefined;
  /** The steady facts, if they were asked for. */
  readonly steady?: SteadyFacts | undefined;
  /** A relation of the other keys. */
  readonly ofRepeatedKeys: () => Sql;
  /** A relation of both. */
  readonly all: () => Sql;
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
  readonly isReached?: Sql | undefined;
}

/** A column beside the table's own, with its value for a key that has one row, and for an option of another key. */
export interface OptionField extends Field {
  readonly ofSingleRow: Sql;
  readonly ofOption: Sql;
}

export function emitOptions(
  plan: TablePlan,
  facts: FactsPlan,
  ctes: Ctes,
  { steady, isReached = TRUE }: Needs,
): Options {
  const source = tableSource(plan, ctes, steady);
  const { cells, option, share, foreignKeyVaries, ...opened } = openedKeys(plan, source.chase);
  const names = new Names(namesOf(plan.table.columns));
  const tests = testsOnRows(plan, facts);
  const sieve = tests.length > 0 ? source.single.sieve : undefined;
  const fields = {
    option: names.fresh('option'),
    share: names.fresh('share'),
    forks: plan.parts.some((part) => part.links.length > 0) ? names.fresh('forks') : undefined,
    standsAlone: sieve && names.fresh('stands_alone'),
  };
  const added: OptionField[] = [
    { name: fields.option, type: 'integer', ofSingleRow: sql`NULL::integer`, ofOption: option },
    { name: fields.share, type: 'float8', ofSingleRow: sql`1::float8`, ofOption: share },
    ...(fields.forks
      ? [{ name: fields.forks, type: 'boolean', ofSingleRow: FALSE, ofOption: foreignKeyVaries }]
      : []),
  ];
  const single = {
    columns: sieve ? [as(sieve, required(fields.standsAlone))] : [],
    from: source.single.from,
    where: [
      ...source.single.where.filter((condition) => condition !== sieve),
      ...conditionsOf(tests),
      isReached,
    ],
  };
  const options = select({ ...opened, columns: [...cells, ...valuesOfFields(added, 'ofOption')] });
  return {
    ...optionRelations(plan, facts, ctes, { single, options, added }),
    fields,
    repeated: source.repeated,
    steady:
      steady &&
      source.steady &&
      steadyFacts(plan, steady, source.steady, valuesOfFields(added, 'ofSingleRow')),
  };
}

export const valuesOfFields = (fields: readonly OptionField[], of: 'ofSingleRow' | 'ofOption'): Named[] =>
  fields.map((field) => as(field[of], field.name));

/** Names a table's relations as they are asked for. `single` finds the keys with one row, and may add columns. */
export function optionRelations(
  plan: TablePlan,
  facts: FactsPlan,
  ctes: Ctes,
  rows: { single: Select; options: Query; added: readonly OptionField[] },
): Omit<Options, 'fields'> {
  const [{ alias }] = plan.roles;
  const own = withKey(plan, plan.carried);
  const columns = [...cols(alias, own), ...valuesOfFields(rows.added, 'ofSingleRow'), ...rows.single.columns];
  const single = select({ ...rows.single, columns });
  const hasSingleRows = !rows.single.where?.includes(FALSE);
  const mode = plan.roles.includes(facts.root) ? inShard(facts.root) : undefined;
  // On Citus, a CTE that is added twice is computed twice.
  const once = (stem: string, comment: string, body: () => Query): (() => Sql) => {
    let added: Sql | undefined;
    return () => (added ??= ctes.add(`${alias}_${stem}`, comment, body(), mode));
  };
  const ofRepeatedKeys = once(
    'options',
    'One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.',
    () => rows.options,
  );
  const ofAllKeys = once('keys', 'The rows that stand alone, and the options of the other keys.', () =>
    unionAll([single, selectAll(ofRepeatedKeys())]),
  );
  const all = hasSingleRows ? ofAllKeys : ofRepeatedKeys;
  return { plan, single, hasSingleRows, ofRepeatedKeys, all, columns: [...own.map(fieldOf), ...rows.added] };
}

/** The keys of the chase, each opened into one row for each option. */
interface OpenedKeys
  extends Pick<Select, 'from' | 'where'>, Record<'option' | 'share' | 'foreignKeyVaries', Sql> {
  readonly cells: Select['columns'];
}

function openedKeys(plan: TablePlan, chase: Sql): OpenedKeys {
  const choices = choicesOfParts(plan);
  const parts = choices.slice(plan.guards.length);
  const { factors, index } = numbering(parts);
  const count = product(...factors);
  // Where one column alone has choices, its array is opened as it is. A subscript walks the array up to its element.
  const [open, other] = parts.filter(({ size }) => size !== ONE);
  const lone =
    !other && !open?.join && !open?.pinned
      ? open?.columns.find((column) => !isBoxed(column) && !plan.spelled.includes(column))
      : undefined;
  const picked = (column: Column): Named | Sql => {
    const part = plan.carried.includes(column) && parts.find((each) => each.columns.includes(column));
    if (!part) return col('chase', column.name);
    const element = column === lone ? sql`choice.value` : sql`${part.array(column)}[${index(part)}]`;
    return as(boxOf(column, plan).unpack(element), column.name);
  };
  const allPass = and(...parts.map((part) => part.allPass));
  const option = when(
    or(count === ONE ? FALSE : sql`${count} > 1`, not(allPass)),
    sql`choice.number::integer`,
  );
  // Any split will do, so long as what the filter drops is no smaller than a share that it keeps.
  const share = sql`${when(allPass, 1, 0.5)}::float8 / ${count}`;
  // The planner takes generate_series for 1,000 rows, and unnest for 10. Ten would turn on JIT, and one nested loops.
  const checked = factors.length > 1 ? withinLimit(factors) : count;
  const array = lone && open ? open.array(lone) : sql`array_fill(0, ARRAY[${checked}])`;
  return {
    cells: withKey(plan, plan.carried).map(picked),
    option,
    share,
    foreignKeyVaries: or(...parts.map((part) => part.foreignKeyVaries)),
    from: [
      aliased(chase, 'chase'),
      ...choices.flatMap((part) => part.join ?? []),
      crossJoin(aliased(sql`unnest(${array}) WITH ORDINALITY`, 'choice', ['value', 'number'])),
    ],
    where: [
      explained('always true, but the planner then expects three options, not ten', sql`choice.number > 0`),
    ],
  };
}

type PartChoices = Choices & TablePlan['parts'][number];

function choicesOfParts(plan: TablePlan): PartChoices[] {
  let gate = TRUE;
  return [...plan.guards, ...plan.parts].map((part, index) => {
    const choices = choicesIn(part, `part_${index + 1}`, gate, plan);
    if (part.filter.length > 0) gate = sql`${choices.size} > 0`;
    if (!part.pinned) return { ...part, ...choices };
    // Only certain rows are wanted, and a conflict in this part rules them out. One option, with a share below 1, says so.
    return {
      ...part,
      ...choices,
      size: sql`least(${choices.size}, 1)`,
      allPass: and(choices.allPass, sql`${choices.size} = 1`),
    };
  });
}

/**
 * Reads an option's number as digits: one for each crossed part, and a last one that the other parts share. The
 * product of the `factors` is the number of options.
 */
function numbering(parts: readonly PartChoices[]): { factors: Sql[]; index: (part: PartChoices) => Sql } {
  const crossed = parts.filter((part) => part.crossed);
  const others = parts.filter((part) => !part.crossed);
  const sizes = others.map((part) => part.size);
  const longest = sizes.length > 1 ? [sql`greatest(${sizes})`] : sizes;
  const alive =
    sizes.length > 1
      ? others.filter((part) => part.filter.length > 0).map((part) => sql`least(${part.size}, 1)`)
      : [];
  return {
    factors: [...crossed.map((part) => part.size), ...longest, ...alive].filter((factor) => factor !== ONE),
    index(part) {
      if (part.size === ONE) return ONE;
      const lower = part.crossed ? crossed.slice(0, crossed.indexOf(part)) : crossed;
      const unit = product(...lower.map(({ size }) => size));
      const number = sql`choice.number - 1`;
      return sql`${unit === ONE ? number : sql`${number} / ${unit}`} % ${part.size} + 1`;
    },
  };
}
