import type { Bench } from '../answers.js';
import { ssbQueries, unfilteredQuery } from './queries.js';
import { printRow, time } from './timing.js';

/** Each runs once, with the store. */
export async function benchDiagnosis({ client, db }: Bench): Promise<void> {
  const plain = await time(() => client.query(unfilteredQuery.sql));
  const print = async (label: string, work: () => Promise<unknown>): Promise<void> => {
    const ms = await time(work);
    printRow(label, ms.toFixed(0), ms / plain);
  };
  printRow('time ÷ the plain unfiltered query', 'ms', 'ratio');
  await print('init', () => db.init());
  await print('audit', () => db.audit());
  for (const { name, sql } of [...ssbQueries.filter(({ name }) => name === 'Q3.1'), unfilteredQuery]) {
    await print(`why, ${name}`, () => db.why(sql));
  }
}
