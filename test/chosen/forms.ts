import type pg from 'pg';
import { loadSchema } from '../../src/catalog/load.js';
import { pgSession } from '../../src/catalog/pg-session.js';
import { storesOf } from '../../src/catalog/stores.js';
import * as compiler from '../../src/compiler/index.js';
import { loadConfig } from '../../src/config/load.js';
import type { ConfigInput } from '../../src/index.js';
import { needsChase } from '../../src/schema/schema.js';

/** A query on the chosen repair in each way of reading its tables. The planner picks most only for large ones. */
export async function inEveryForm(sql: string, client: pg.ClientBase, config: ConfigInput) {
  const session = pgSession(client);
  const statement = await compiler.parseStatement(sql);
  const schema = await loadSchema(session, await loadConfig(config), compiler.mentionsIn(statement));
  const choice = await compiler.choiceFor(sql, schema);
  const { stores } = await storesOf(session, choice.tables.filter(needsChase));
  const live = (formOf: compiler.Substitution['formOf']) =>
    compiler.onChosenRepair(choice, { formOf, stores: new Map() });
  return {
    split: live(() => 'split'),
    grouped: live(() => 'grouped'),
    'for lookups': live(compiler.formForLookups),
    ...(stores.size > 0 && { stored: compiler.onChosenRepair(choice, { formOf: () => 'split', stores }) }),
  };
}
