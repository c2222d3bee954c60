import { selectValue, type Session } from './session.js';

type Explained = readonly [{ readonly Plan: Estimate }];

/** The part of EXPLAIN's JSON that holds estimates. */
interface Estimate {
  readonly 'Plan Rows': number;
  readonly 'Total Cost': number;
  readonly 'Distributed Query'?: { Job?: { Tasks?: { 'Remote Plan'?: Explained[] }[] } };
}

/** What the planner expects of a query. On Citus that is for one shard, since the coordinator has only constants. */
export async function estimateOf(session: Session, query: string): Promise<Estimate> {
  const [{ Plan }] = JSON.parse(await selectValue(session, `EXPLAIN (FORMAT JSON) ${query}`)) as Explained;
  return Plan['Distributed Query']?.Job?.Tasks?.[0]?.['Remote Plan']?.[0]?.[0]?.Plan ?? Plan;
}
