import type { Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { chosenOfRepeated } from '../access/chosen/in-block.js';
import { PlannedRows, withKey } from '../access/sources/chased.js';
import { conditionsOf } from '../access/sources/prefilter.js';
import { emitOptions, type Options, type OptionsOf } from '../emit/star/options.js';
import { optionName, SHARE } from '../emit/star/pieces.js';
import type { SharedWorlds } from '../emit/star/subtotals.js';
import { Worlds, type FactStream, type Role } from '../emit/star/worlds.js';
import type { BlockPlan } from '../plan/block.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../plan/tables.js';
import { col, cols, operand, sql, type Sql } from '../sql/expressions.js';
import { toSql } from '../sql/from-parse-tree.js';
import { aliased } from '../sql/from.js';
import { and, FALSE, TRUE } from '../sql/logic.js';
import { as, select, selectAll, unionAll, type Ctes, type Query } from '../sql/queries.js';

/** A star block's worlds in the chosen repair, where each key has one option. */
class ChosenWorlds extends Worlds {
  override readonly dimensions: readonly Role[] = [];

  override several(): FactStream[] {
    return [];
  }
}

/** The number of the option that stands for a key's chosen row. */
const CHOSEN = 0;

/** For the chosen answer alone. */
export function chosenWorlds({ facts }: BlockPlan, ctes: Ctes): Worlds {
  return new ChosenWorlds(facts, ctes, undefined, (plan, ...rest) => {
    const options = emitOptions(plan, ...rest);
    const rows = chosenRowsOf(options, facts, ctes);
    const all = unionAll([...(options.hasSingleRows ? [options.single] : []), selectAll(rows)]);
    return { ...asFacts(options, rows), all: () => repaired(plan, all, ctes) };
  });
}

const repaired = ({ roles: [{ alias }] }: TablePlan, rows: Query, ctes: Ctes): Sql =>
  ctes.add(`${alias}_repaired`, 'The rows that stand alone, and the chosen rows of the other keys.', rows);

/** A chosen row needs no worlds. So it is handed on as a steady fact, with its one value for both ends of a measure. */
function asFacts(options: Options, rows: Sql): Options {
  const ends = (argument: Node): [Sql, Sql] => [toSql(argument), toSql(argument)];
  return { ...options, several: () => rows, steady: { rows: selectAll(rows), settled: TRUE, ends } };
}

/**
 * For the chosen answer beside its ranges, from one scan of the facts with one row. An uncertain key of a dimension
 * gets its chosen row as a further option, with no share. The ranges leave out the worlds that pick such an option,
 * and the chosen answer those that pick any other. A certain key has just one option, which serves both.
 */
export function sharedWorlds(
  { facts, steady }: BlockPlan,
  ctes: Ctes,
): { chosen: Worlds; forChosen: SharedWorlds; forRanges: SharedWorlds } {
  const widened: OptionsOf = (plan, ...rest) => {
    const options = emitOptions(plan, ...rest);
    if (plan.roles.includes(facts.root)) return options;
    const [{ alias }] = plan.roles;
    const uncertain = selectAll(options.several(), sql`${col(options.fields.option)} IS NOT NULL`);
    const chosenRows = aliased(chosenRowsOf(options, facts, ctes, operand(CHOSEN), 0), alias);
    const extra = selectAll(chosenRows, new PlannedRows(plan).isAmong(uncertain));
    const comment = 'The same, and the chosen row of each uncertain key.';
    const all = ctes.add(`${alias}_with_chosen`, comment, unionAll([selectAll(options.all()), extra]));
    return { ...options, all: () => all };
  };
  const worlds = new Worlds(facts, ctes, steady, widened);
  const isChosen = (option: string): Sql => sql`coalesce(${col(option)}, ${CHOSEN}) = ${CHOSEN}`;
  const chosen = new ChosenWorlds(facts, ctes, steady, (plan) => {
    const options = required(worlds.optionsOf(plan.roles[0]));
    if (plan.roles.includes(facts.root)) return asFacts(options, chosenRowsOf(options, facts, ctes));
    const all = selectAll(options.all(), isChosen(options.fields.option));
    return { ...options, all: () => repaired(plan, all, ctes) };
  });
  return {
    chosen,
    forChosen: { worlds, isOwn: and(...worlds.dimensions.map((_, index) => isChosen(optionName(index)))) },
    forRanges: { worlds, isOwn: worlds.dimensions.length > 0 ? sql`${col(SHARE)} > 0` : TRUE },
  };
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
