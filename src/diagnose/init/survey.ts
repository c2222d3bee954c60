import { tableSpellings } from '../../schema/declared.js';
import type { Session } from '../../catalog/session.js';
import { SqlState, StarchaseError } from '../../errors.js';
import type { Schema, Table } from '../../schema/schema.js';
import { readText } from '../../text/decode.js';
import { claimsIn } from './dbt/claims.js';
import { declaredByDbt, namesInClaims } from './dbt/declared.js';
import { nodesOf } from './dbt/manifest.js';
import { Sampler } from './sampler.js';
import {
  describeTables,
  joinBy,
  listForeignKeys,
  listTables,
  partialKeys,
  constraintKeys,
} from './tables.js';
import type { Declared, InitOptions, TableJoin } from './types.js';

/** The tables to look at, and what is already known of them. */
export interface Survey {
  readonly schema: Schema;
  readonly tables: readonly Table[];
  readonly fact: Table | undefined;
  readonly declared: Declared;
  readonly notes: readonly string[];
}

/** What keys, stars and rules are guessed from, once the joins are found. */
export interface Explored extends Survey {
  readonly joins: readonly TableJoin[];
  readonly sampler: Sampler;
}

export async function surveyDatabase(session: Session, options: InitOptions): Promise<Survey> {
  const named = await findFact(session, options.fact, options.schemas);
  const schemas = named ? [named.schema, ...(options.schemas ?? [])] : options.schemas;
  const listed = await listTables(session, schemas);
  const others = listed.filter(({ oid }) => oid !== named?.oid);
  const leftOut = Object.entries({
    'as this role may not read them': listed.filter(({ readable }) => !readable),
    // A key on a view would hide the conflicts of the tables under it, and queries see through views anyway.
    'as views of the other tables': others.filter(({ reads }) =>
      listed.some(({ oid }) => reads.includes(oid)),
    ),
    'as parts of the tables that they inherit from': others.filter(({ parents }) =>
      listed.some(({ oid, readable }) => readable && parents.includes(oid)),
    ),
  }).filter(([, some]) => some.length > 0);
  const wanted = listed.filter((table) => !leftOut.some(([, some]) => some.includes(table)));
  const foreignKeys = await listForeignKeys(session, wanted);
  const names = [...wanted, ...foreignKeys.map((key) => key.to), ...(named ? [named] : [])];
  const schema = await describeTables(session, names);
  const tables = [...new Set(names.flatMap((name) => schema.table(name) ?? []))];
  if (tables.length === 0) {
    throw new StarchaseError(
      SqlState.unknownTable,
      `found no table to read ${schemas ? `in schema ${schemas.join(', ')}` : 'on the search_path'}`,
      { hint: 'Name the schema that holds the warehouse, and connect as a role that may SELECT from it.' },
    );
  }
  return {
    schema,
    tables,
    fact: named && schema.table(named),
    declared: {
      keys: [...tables.flatMap(constraintKeys), ...(await partialKeys(session, tables))],
      joins: foreignKeys.flatMap((key) => joinBy(key, schema) ?? []),
    },
    notes: leftOut.map(([reason, some]) => `left out, ${reason}: ${some.map(({ name }) => name).join(', ')}`),
  };
}

export async function surveyDbt(
  session: Session,
  manifest: string | object,
  options: InitOptions,
): Promise<Survey> {
  const origin = typeof manifest === 'string' ? manifest : 'the dbt option';
  const read = claimsIn(nodesOf(typeof manifest === 'string' ? await readJson(manifest) : manifest, origin));
  const claims = read.filter((claim) => typeof claim !== 'string');
  const wanted = claims.filter(({ table }) => options.schemas?.includes(table.schema ?? '') ?? true);
  const schemas = options.schemas ?? claims.flatMap(({ table }) => table.schema ?? []);
  const named = await findFact(session, options.fact, schemas);
  const schema = await describeTables(session, [...namesInClaims(wanted), ...(named ? [named] : [])]);
  const { notes: unbound, ...declared } = declaredByDbt(wanted, schema);
  const { keys, joins, snapshots } = declared;
  const notes = [...unbound, ...read.filter((claim) => typeof claim === 'string')];
  const joined = joins.flatMap(({ from, to }) => [from, to]);
  const tables = [...new Set([...keys.map((key) => key.table), ...snapshots.keys(), ...joined])];
  if (tables.length === 0) {
    const message = `${origin} declares no key or join of a table that is here`;
    const hint = notes[0]
      ? `${notes[0]}. Was the manifest made for another target?`
      : 'Leave it out, to have keys guessed.';
    throw new StarchaseError(SqlState.unknownTable, message, { hint });
  }
  return {
    schema,
    tables,
    fact: named && schema.table(named),
    declared: { ...declared, keys: [...keys, ...tables.flatMap(constraintKeys)] },
    notes,
  };
}

async function findFact(
  session: Session,
  written?: string,
  schemas: readonly string[] = [],
): Promise<Table | undefined> {
  if (written === undefined) return undefined;
  const names = tableSpellings(written).flatMap((name) =>
    name.schema === undefined ? [...schemas.map((schema) => ({ ...name, schema })), name] : [name],
  );
  const schema = await describeTables(session, names);
  const [fact] = names.flatMap((name) => schema.table(name) ?? []);
  if (fact) return fact;
  throw new StarchaseError(SqlState.unknownTable, `there is no table "${written}"`, {
    hint: 'If it is not on the search_path, write it as schema.table.',
  });
}

async function readJson(path: string): Promise<unknown> {
  const text = await readText(path);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const hint = '`dbt parse` writes a manifest to target/manifest.json.';
    throw new StarchaseError(SqlState.configuration, `${path} is not JSON: ${(cause as Error).message}`, {
      hint,
      cause,
    });
  }
}
