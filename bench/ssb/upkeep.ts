import { connect } from '../../src/index.js';
import type { Bench } from '../answers.js';
import { printRow, race, time } from './timing.js';

const LOADED_ROWS = 1_000_000;

/** `build` is how long the full build took. */
export async function benchRefresh({ client, db, runs }: Bench, build: number): Promise<void> {
  let round = 0;
  const { refresh } = await race(runs, {
    refresh: async () => {
      await client.query(`UPDATE lineorder SET lo_tax = lo_tax + 1 WHERE lo_orderkey % 1000 = ${++round}`);
      return time(() => db.refreshStore());
    },
  });
  printRow('', 'ms', '÷ build');
  printRow('refresh after 0.1% of the facts change', refresh.toFixed(0), refresh / build);
}

/** Loads the same rows into two empty copies of the fact table, one of them with the store's triggers. */
export async function benchLoad({ client, runs }: Bench, scratchFile: string): Promise<void> {
  await client.query(`
    CREATE TABLE staged AS TABLE lineorder LIMIT ${LOADED_ROWS};
    CREATE TABLE unwatched (LIKE lineorder INCLUDING INDEXES);
    CREATE TABLE watched (LIKE lineorder INCLUDING INDEXES);
    COPY staged TO '${scratchFile}'`);
  await client.query('VACUUM staged');
  const db = await connect({ config: { keys: { watched: ['lo_orderkey', 'lo_linenumber'] } }, pool: client });
  await db.refreshStore();

  const loads = {
    COPY: `COPY $table FROM '${scratchFile}'`,
    'INSERT … SELECT': 'INSERT INTO $table TABLE staged',
  };
  printRow('bulk load', 'without, ms', 'with ÷');
  for (const [name, sql] of Object.entries(loads)) {
    const into = (table: string) => async (): Promise<number> => {
      await client.query(`TRUNCATE ${table}; CHECKPOINT`);
      return time(() => client.query(sql.replace('$table', table)));
    };
    const { unwatched, watched } = await race(runs, {
      unwatched: into('unwatched'),
      watched: into('watched'),
    });
    printRow(name, unwatched.toFixed(0), watched / unwatched);
  }
}
