import type { Session } from '../../catalog/session.js';
import { Names, type Table } from '../../compiler/index.js';
import { listed } from '../wording.js';
import { JoinFinder } from './joins.js';
import { guessKey } from './keys.js';
import { roleName } from './naming.js';
import { Sampler } from './sampler.js';
import { surveyDatabase, surveyDbt, type Survey } from './survey.js';
import { namesOf, sameColumns, type InitOptions, type Join, type KeyGuess, type Proposal } from './types.js';
import { writeProposal, type StarGuess } from './write.js';

/** Proposes a configuration. Joins come first, since a dimension's key is whatever the facts refer to. */
export async function init(session: Session, given: InitOptions = {}): Promise<Proposal> {
  const options = { ...given, schemas: given.schemas?.length ? given.schemas : undefined };
  const survey = await (options.dbt === undefined
    ? surveyDatabase(session, options)
    : surveyDbt(session, options.dbt, options));
  const sampler = new Sampler(session);
  const finder = new JoinFinder(survey.tables, survey.declared, sampler);
  const largest = survey.fact ?? (await largestOf(survey.tables, sampler));

  // With a named fact, the set grows as joins lead on.
  const tables = new Set(survey.fact ? [survey.fact] : survey.tables);
  const joins: Join[] = [];
  for (const table of tables) {
    const found =
      options.dbt === undefined
        ? await finder.joinsOf(table, table === largest)
        : survey.declared.joins.filter((join) => join.from === table);
    joins.push(...found.filter((join) => join.to !== table));
    for (const join of found) tables.add(join.to);
  }

  const keys: KeyGuess[] = [];
  for (const table of tables) keys.push(await guessKey(table, survey.declared.keys, joins, sampler));

  const keyOf = (table: Table): KeyGuess | undefined => keys.find((key) => key.table === table);
  const isOnKey = (join: Join): boolean => sameColumns(join.key, keyOf(join.to)?.columns ?? []);
  const offKey = joins
    .filter((join) => !isOnKey(join))
    .map(
      ({ from, via, to, key }) =>
        `${from.name} refers by ${listed(namesOf(via))} to ${listed(namesOf(key))} of ${to.name}, which is not its key: no join is proposed`,
    );
  const stars = starsOf(survey, joins.filter(isOnKey), keyOf);
  return writeProposal(survey.schema, keys, stars, [...survey.notes, ...finder.notes, ...offKey]);
}

async function largestOf(tables: readonly Table[], sampler: Sampler): Promise<Table | undefined> {
  let largest: { table: Table; size: number } | undefined;
  for (const table of tables) {
    const size = await sampler.size(table);
    if (!largest || size > largest.size) largest = { table, size };
  }
  return largest?.table;
}

/** A fact table is one that refers to others, and that none refers to. */
function starsOf(
  survey: Survey,
  joins: readonly Join[],
  keyOf: (table: Table) => KeyGuess | undefined,
): StarGuess[] {
  const isFact = (table: Table): boolean =>
    survey.fact ? table === survey.fact : !joins.some((join) => join.to === table);
  const names = new Names(survey.tables.map((table) => table.name));
  return [...new Set(joins.map((join) => join.from))].filter(isFact).map((fact) => {
    const outgoing = joins.filter((join) => join.from === fact);
    const roles = new Names([fact.name]);
    const dimensions = outgoing.map((join) => {
      const { columns = [], doubt } = keyOf(join.to) ?? {};
      const via = columns.flatMap((column) => join.via[join.key.indexOf(column)] ?? []);
      const isFirst = outgoing.find(({ to }) => to.name === join.to.name) === join;
      const role = roles.fresh(
        isFirst ? join.to.name : via.map((column) => roleName(fact, column)).join('_'),
      );
      return {
        table: join.to,
        via,
        as: role === join.to.name ? undefined : role,
        evidence: join.evidence,
        sure: !doubt,
      };
    });
    return { name: names.fresh(fact.name, '_star'), fact, dimensions };
  });
}
