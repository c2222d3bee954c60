import type { Node } from '@pgsql/types';
import { takenForMost } from '../access/steering.js';
import { emitOptions, type Options, type OptionsOf } from '../emit/star/options.js';
import { optionName, SHARE } from '../emit/star/pieces.js';
import type { SharedWorlds } from '../emit/star/subtotals.js';
import { Worlds, type FactStream, type Role } from '../emit/star/worlds.js';
import { nested, select, unionAll, type Ctes } from '../sql/layout.js';
import { and } from '../sql/logic.js';
import { columnsRead, isAmong, keyOf, withKey } from '../access/sources/chased.js';
import { rowsOfOtherKeys } from '../access/sources/live.js';
import { conditionsOf } from '../access/sources/prefilter.js';
import { required } from '../faults.js';
import { guardsFirst } from '../ir/fallible.js';
import { print } from '../parse/print.js';
import type { BlockPlan } from '../plan/block.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../plan/tables.js';
import { columnsOf, ident } from '../sql/quote.js';
import { changedKeys, chosenRowsIn, storedKeys } from '../stored.js';
import { chosenAmong } from '../access/chosen/source.js';
import { hasChosenValues, storedCell } from '../access/chosen/stored.js';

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
    const all = unionAll([...(options.hasSingleRows ? [options.single] : []), `SELECT * FROM ${rows}`]);
    return { ...asFacts(options, rows), all: () => repaired(plan, all, ctes) };
  });
}

const repaired = ({ roles: [{ alias }] }: TablePlan, rows: string, ctes: Ctes): string =>
  ctes.add(`${alias}_repaired`, 'The rows that stand alone, and the chosen rows of the other keys.', rows);

/** The repeated facts go the way of steady ones, whose least value is their greatest. */
function asFacts(options: Options, rows: string): Options {
  const ends = (argument: Node): [string, string] => [print(argument), print(argument)];
  return {
    ...options,
    several: () => rows,
    steady: { rows: `SELECT * FROM ${rows}`, settled: 'true', ends },
  };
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
    const isUncertain = isAmong(
      plan,
      `(SELECT * FROM ${options.several()} WHERE ${options.fields.option} IS NOT NULL) AS repeated`,
    );
    const extra = select({
      columns: ['*'],
      from: [`${chosenRowsOf(options, facts, ctes, String(CHOSEN), '0')} AS ${ident(alias)}`],
      where: [isUncertain],
    });
    const comment = 'The same, and the chosen row of each uncertain key.';
    const all = ctes.add(
      `${alias}_with_chosen`,
      comment,
      unionAll([`SELECT * FROM ${options.all()}`, extra]),
    );
    return { ...options, all: () => all };
  };
  const worlds = new Worlds(facts, ctes, steady, widened);
  const isChosen = (option: string): string => `coalesce(${option}, ${CHOSEN}) = ${CHOSEN}`;
  const chosen = new ChosenWorlds(facts, ctes, steady, (plan) => {
    const options = required(worlds.optionsOf(plan.roles[0]));
    if (plan.roles.includes(facts.root)) return asFacts(options, chosenRowsOf(options, facts, ctes));
    const all = select({
      columns: ['*'],
      from: [options.all()],
      where: [takenForMost(isChosen(options.fields.option))],
    });
    return { ...options, all: () => repaired(plan, all, ctes) };
  });
  return {
    chosen,
    forChosen: {
      worlds,
      isOwn: takenForMost(and(...worlds.dimensions.map((_, index) => isChosen(optionName(index))))),
    },
    forRanges: { worlds, isOwn: takenForMost(worlds.dimensions.length > 0 ? `${SHARE} > 0` : 'true') },
  };
}

/** A relation, like the options, of the chosen rows of the keys that do not stand alone. */
function chosenRowsOf(
  { plan, fields, repeated }: Options,
  facts: FactsPlan,
  ctes: Ctes,
  option = 'NULL::integer',
  share = '1',
): string {
  const { table, source, roles } = plan;
  const alias = ident(roles[0].alias);
  const read = withKey(plan, columnsRead(plan));
  const columns = [
    ...columnsOf(alias, withKey(plan, plan.carried)),
    `${option} AS ${fields.option}`,
    `${share}::float8 AS ${fields.share}`,
    ...(fields.forks ? [`false AS ${fields.forks}`] : []),
  ];
  const chosenLive = (...where: string[]): string => {
    const rows = chosenAmong(table, read, alias, [...where, ...plan.keyFilter.map(print)]);
    return select({
      columns,
      from: [`${nested(rows)} AS ${alias}`],
      where: [takenForMost(and(...guardsFirst(plan.filter, roles).map(print)))],
    });
  };
  const branches = (): string[] => {
    if (source.kind !== 'stored')
      return [chosenLive(repeated ? isAmong(plan, repeated) : `num_nulls(${keyOf(plan).join(', ')}) = 0`)];
    const { name } = source.store;
    const changed = `${changedKeys(name)} AS repeated`;
    const isChanged = isAmong(plan, changed);
    if (!hasChosenValues(source.store, table, read))
      return [
        chosenLive(isAmong(plan, `${storedKeys(name)} AS repeated`), `NOT ${isChanged}`),
        chosenLive(isChanged),
      ];
    const stored = select({
      columns: read.map((column) => storedCell('stored', column)),
      from: [`${chosenRowsIn(name)} AS stored`],
    });
    const { from, where } = rowsOfOtherKeys(plan, changed, [`${nested(stored)} AS ${alias}`]);
    const unchanged = select({ columns, from, where: [...where, ...conditionsOf(testsOnRows(plan, facts))] });
    return [unchanged, chosenLive(isChanged)];
  };
  return ctes.add(
    `${roles[0].alias}_chosen`,
    'The chosen row of each repeated key, if it passes the filter.',
    unionAll(branches()),
  );
}
