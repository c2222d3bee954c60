import pg from 'pg';
import { connect, type Starchase } from '../../src/index.js';
import { type Answer, AS_TEXT, countRepairs, Repairs } from '../oracle/repairs.js';
import { rangeOf, valuesOf } from '../oracle/values.js';
import type { Warehouse } from '../oracle/warehouse.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { Broken, judgeConsistent, judgePossible, read, type Truth, widthsOf } from './judge.js';
import { forOracle, forProduct } from './tree.js';
import type { Trial } from './trials.js';
import { insertsFor, KEYS, SCHEMA, TABLES } from './warehouses.js';

const MOST_REPAIRS = 72;
/** Division by zero, a root or logarithm out of its domain, a scalar subquery with two rows. */
const FAILS_ON_DATA = /^(22012|2201[EF]|21000)$/;

export type Outcome =
  | { kind: 'skipped' | 'passed on' }
  | { kind: 'refused'; message: string }
  | { kind: 'broken'; error: Broken }
  | { kind: 'kept'; isInDoubt: boolean; widths: number[] };

/** One connection, on which a query is rewritten and planned once for any number of warehouses. */
export class Rig {
  private readonly rewrites = new Map<string, ReturnType<Starchase['rewrite']>>();
  private readonly statements = new Map<string, string>();
  private loaded?: Warehouse;
  private raised: string[] = [];

  private constructor(
    private readonly database: TestDatabase,
    private readonly client: pg.Client,
    private readonly products: Record<Warehouse['repairs'], Starchase>,
  ) {}

  static async open() {
    const database = await createDatabase();
    const options = '-c jit=off -c statement_timeout=60s';
    const client = new pg.Client({ connectionString: database.url, options });
    await client.connect();
    await client.query(SCHEMA);
    const product = (repairs: Warehouse['repairs']) =>
      connect({ config: { keys: { ...KEYS, tag: 'none' }, repairs }, pool: client });
    const rig = new Rig(database, client, { cells: await product('cells'), rows: await product('rows') });
    client.on('notice', ({ message }) => rig.raised.push(message ?? ''));
    return rig;
  }

  async close() {
    await this.client.end();
    await this.database.drop();
  }

  /** Drops the prepared statements and the dead rows. */
  async reset() {
    await this.client.query(`deallocate all; truncate ${Object.keys(TABLES)}`);
    this.rewrites.clear();
    this.statements.clear();
    this.loaded = undefined;
  }

  async run(trial: Trial, warehouse: Warehouse): Promise<Outcome> {
    const sql = forProduct(trial.tree.sql);
    try {
      const truth = await this.truth(trial, warehouse);
      if (!truth) return { kind: 'skipped' };
      const answered = async (answers: 'consistent' | 'possible') => {
        const result = await this.ask(sql, answers, warehouse);
        return result && read(result.answer, result.notes, truth.fields);
      };
      const consistent = await answered('consistent');
      if (!consistent) return { kind: 'passed on' };
      judgeConsistent(consistent, truth);
      judgePossible((await answered('possible'))!, truth);
      const results = truth.repairs.map((rows) =>
        rows
          .map((row) => JSON.stringify(row))
          .sort()
          .join(),
      );
      return { kind: 'kept', isInDoubt: new Set(results).size > 1, widths: widthsOf(consistent, truth) };
    } catch (error) {
      if (error instanceof Broken) return { kind: 'broken', error };
      const { message, stack } = error as Error;
      const refusal = /starchase cannot bound ([^"]*)/.exec(message);
      if (refusal) return { kind: 'refused', message: refusal[1] };
      return { kind: 'broken', error: new Broken('no error', stack ?? message) };
    }
  }

  /** Nothing if there are too many repairs to list, or if the query fails in one. */
  private async truth(
    { tree, isOrdered }: Pick<Trial, 'tree' | 'isOrdered'>,
    warehouse: Warehouse,
  ): Promise<Truth | undefined> {
    const isRead = (_: string, column: string) => new RegExp(`\\b${column}\\b`).test(tree.sql);
    if (countRepairs(warehouse, isRead) > MOST_REPAIRS) return undefined;
    const inEach = async (sql: string) => {
      const { fields, repairs } = await new Repairs(this.client, warehouse, isRead).run(forOracle(sql));
      return { fields, repairs: repairs.map((rows) => rows.map((row) => valuesOf(row, fields))) };
    };
    try {
      const uncut = tree.uncut ? (await inEach(tree.uncut)).repairs : undefined;
      return {
        ...(await inEach(tree.sql)),
        uncut,
        isOrdered,
        hasHaving: tree.sql.includes(' having '),
        isTotal: tree.columns.map(({ isTotal }) => !!isTotal),
      };
    } catch (error) {
      if (FAILS_ON_DATA.test((error as pg.DatabaseError).code ?? '')) return undefined;
      throw new Broken('the generator writes valid SQL', (error as Error).message);
    }
  }

  /** One column of a `consistent` answer. */
  async rangesOf(name: string, sql: string, warehouse: Warehouse) {
    const { answer } = (await this.ask(sql, 'consistent', warehouse))!;
    const glb = answer.fields.findIndex((field) => field.name === `${name}_glb`);
    return answer.rows.map((row) => rangeOf(valuesOf(row, answer.fields).slice(glb, glb + 2)));
  }

  private async ask(sql: string, answers: 'consistent' | 'possible', warehouse: Warehouse) {
    const key = `${warehouse.repairs} ${answers} ${sql}`;
    if (!this.rewrites.has(key))
      this.rewrites.set(key, this.products[warehouse.repairs].rewrite(sql, { answers }));
    const rewrite = await this.rewrites.get(key)!;
    if (!rewrite.rewritten) return undefined;
    const { client } = this;
    if (this.loaded !== warehouse) {
      const deletes = Object.keys(TABLES).map((name) => `delete from ${name};`);
      await client.query(deletes.join('') + insertsFor(warehouse.tables));
      this.loaded = warehouse;
    }
    if (!this.statements.has(key)) {
      const name = `rewritten_${this.statements.size}`;
      await client.query(`prepare ${name} as ${rewrite.sql}`);
      this.statements.set(key, name);
    }
    this.raised = [];
    const result = await client.query({
      text: `execute ${this.statements.get(key)}`,
      rowMode: 'array',
      types: AS_TEXT,
    });
    const answer: Answer = {
      fields: result.fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID })),
      rows: result.rows,
    };
    return { answer, notes: [...rewrite.notes, ...this.raised] };
  }
}
