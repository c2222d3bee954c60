import { loadSchema } from '../../catalog/load.js';
import { checkRules } from '../../catalog/rule-checks.js';
import type { Session } from '../../catalog/session.js';
import { loadConfig } from '../../config/load.js';
import { SqlState, StarchaseError } from '../../errors.js';
import type { Table } from '../../schema/schema.js';
import { JoinFinder } from './joins.js';
import { guessKey } from './keys.js';
import { guessRules } from './rules/guess.js';
import { Sampler } from './sampler.js';
import { guessStars } from './stars.js';
import { surveyDatabase, surveyDbt } from './survey.js';
import type { InitOptions, TableJoin, KeyGuess, Proposal } from './types.js';
import { writeProposal } from './write.js';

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
  const joins: TableJoin[] = [];
  for (const table of tables) {
    const found = await finder.joinsOf(table, table === largest);
    joins.push(...found.filter((join) => join.to !== table));
    for (const join of found) tables.add(join.to);
  }

  const explored = { ...survey, joins, sampler };
  const keys: KeyGuess[] = [];
  for (const table of tables) keys.push(await withCheckedRule(await guessKey(table, explored), session));
  const { stars, notes } = guessStars(keys, explored);
  const guesses = await guessRules(keys, explored);
  return writeProposal(guesses, stars, [...survey.notes, ...finder.notes, ...notes]);
}

/** A condition from dbt may be one that no rule takes, such as a test of the last three days. */
async function withCheckedRule(guess: KeyGuess, session: Session): Promise<KeyGuess> {
  if (!guess.scope) return guess;
  try {
    const { config } = writeProposal([{ ...guess, doubt: undefined, rules: [guess.scope] }], [], []);
    const schema = await loadSchema(session, await loadConfig(config));
    await checkRules(session, schema, schema.keyed);
    return guess;
  } catch (error) {
    if (!(error instanceof StarchaseError) || error.code !== SqlState.configuration) throw error;
    const doubt = `it needs a ${guess.scope.rule.name} rule that is refused (${error.message})`;
    return { ...guess, scope: undefined, doubt };
  }
}

async function largestOf(tables: readonly Table[], sampler: Sampler): Promise<Table | undefined> {
  const sizes: number[] = [];
  for (const table of tables) sizes.push(await sampler.size(table));
  return tables[sizes.indexOf(Math.max(...sizes))];
}
