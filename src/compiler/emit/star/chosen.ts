import type { Node } from '@pgsql/types';
import { mayBeRespelled } from '../../access/chosen/choice.js';
import { chosenOfRepeated } from '../../access/chosen/in-block.js';
import { PlannedRows, withKey } from '../../access/sources/chased.js';
import { conditionsOf } from '../../access/sources/prefilter.js';
import type { BlockPlan } from '../../plan/block.js';
import { testsOnRows, type FactsPlan } from '../../plan/tables.js';
import { col, cols, operand, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { and, FALSE, TRUE } from '../../sql/logic.js';
import { as, Ctes, select, selectAll, unionAll, type Query } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import type { Options } from './options.js';
import { optionName, SHARE } from './pieces.js';
import { emitFactOptions, emitTables } from './tables.js';
import { Worlds } from './worlds.js';

/** Worlds that include those of both the chosen and the possible answer, and the test by which one knows its own. */
export interface SharedScan {
  readonly worlds: Worlds;
  readonly isOwn: Sql;
}

/** The number of the option that stands for a key's chosen row. */
const CHOSEN = 0;

const picksChosen = (option: string): Sql => sql`coalesce(${col(option)}, ${CHOSEN}) = ${CHOSEN}`;

/**
 * The worlds that a block has in one kind of answer. On the chosen repair, each key has one option: its chosen row.
 *
 * Where the two answers share a scan, an uncertain key of a dimension gets its chosen row as a further option, with no
 * share. The ranges leave out the worlds that pick such an option, and the chosen answer those that pick any other. A
 * certain key has just one option, which serves both.
 */
export function worldsFor(
  { facts, steady }: BlockPlan,
  { ctes, answers, isPaired }: Emission,
): { worlds: Worlds; shared?: SharedScan } {
  const worldsOf = (tables: readonly Options[]): Worlds => new Worlds(facts, ctes, tables);
  const sharesScan = isPaired && canShareScan(facts);
  if (answers === 'chosen' && !sharesScan) return { worlds: worldsOf(chosenTables(facts, ctes)) };

  const fact = emitFactOptions(facts, ctes, steady);
  const tables = emitTables(facts, ctes, fact);
  if (!sharesScan) return { worlds: worldsOf(tables) };

  const widened = tables.map((table) => (table === fact ? table : withChosenOption(table, facts, ctes)));
  const worlds = worldsOf(widened);
  if (answers !== 'chosen') {
    const isOwn = worlds.dimensions.length > 0 ? sql`${col(SHARE)} > 0` : TRUE;
    return { worlds: worldsOf(tables), shared: { worlds, isOwn } };
  }
  const chosen = widened.map((table) =>
    table === fact
      ? withChosenRows(table, facts, ctes)
      : withOneOption(table, selectAll(table.all(), picksChosen(table.fields.option)), ctes),
  );
  const isOwn = and(...worlds.dimensions.map((_, index) => picksChosen(optionName(index))));
  return { worlds: worldsOf(chosen), shared: { worlds, isOwn } };
}

/**
 * Not if equal values of a dimension may look different, as 1.0 and 1.00 do, since a certain key's one option may then
 * not be its chosen row. Nor if a conflict in one dimension may decide which key of another is joined, since the shared
 * subtotals leave such facts out.
 */
const canShareScan = ({ tables, root }: FactsPlan): boolean =>
  tables
    .filter(({ roles }) => !roles.includes(root))
    .every(
      ({ key, carried, parts }) =>
        ![...key, ...carried].some(mayBeRespelled) && parts.every(({ links }) => links.length === 0),
    );

function chosenTables(facts: FactsPlan, ctes: Ctes): Options[] {
  const options = emitFactOptions(facts, ctes);
  const fact = options && withChosenRows(options, facts, ctes);
  return emitTables(facts, ctes, fact).map((table) =>
    table === fact ? table : withChosenRows(table, facts, ctes),
  );
}

/** A chosen row of a fact needs no worlds. So it is handed on as a steady fact, whose least and greatest value are one. */
function withChosenRows(table: Options, facts: FactsPlan, ctes: Ctes): Options {
  const rows = chosenRowsOf(table, facts, ctes);
  const ends = (argument: Node): [Sql, Sql] => [toSql(argument), toSql(argument)];
  return {
    ...withOneOption(
      table,
      unionAll([...(table.hasSingleRows ? [table.single] : []), selectAll(rows)]),
      ctes,
    ),
    ofRepeatedKeys: () => rows,
    steady: { rows: selectAll(rows), settled: TRUE, ends },
  };
}

function withOneOption(table: Options, rows: Query, ctes: Ctes): Options {
  const comment = 'The rows that stand alone, and the chosen rows of the other keys.';
  return {
    ...table,
    isCertain: true,
    all: () => ctes.add(`${table.plan.roles[0].alias}_repaired`, comment, rows),
  };
}

function withChosenOption(table: Options, facts: FactsPlan, ctes: Ctes): Options {
  const [{ alias }] = table.plan.roles;
  const uncertain = selectAll(table.ofRepeatedKeys(), sql`${col(table.fields.option)} IS NOT NULL`);
  const chosenRows = aliased(chosenRowsOf(table, facts, ctes, operand(CHOSEN), 0), alias);
  const extra = selectAll(chosenRows, new PlannedRows(table.plan).isAmong(uncertain));
  const comment = 'The same, and the chosen row of each uncertain key.';
  const all = ctes.add(`${alias}_with_chosen`, comment, unionAll([selectAll(table.all()), extra]));
  return { ...table, all: () => all };
}

/** A relation, like the options, of the chosen rows of the keys that do not stand alone. */
function chosenRowsOf(
  { plan, fields, repeated }: Options,
  facts: FactsPlan,
  ctes: Ctes,
  option = sql`NULL::integer`,
  share = 1,
): Sql {
  const [{ alias }] = plan.roles;
  const columns = [
    ...cols(alias, withKey(plan, plan.carried)),
    as(option, fields.option),
    as(sql`${share}::float8`, fields.share),
    ...(fields.forks ? [as(FALSE, fields.forks)] : []),
  ];
  const branches = chosenOfRepeated(new PlannedRows(plan), repeated, conditionsOf(testsOnRows(plan, facts)));
  const comment = 'The chosen row of each repeated key, if it passes the filter.';
  return ctes.add(`${alias}_chosen`, comment, unionAll(branches.map((rows) => select({ ...rows, columns }))));
}
