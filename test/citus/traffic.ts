import type pg from 'pg';

/** What one run of a statement moved between nodes, by Citus's own count. */
export interface Traffic {
  /** Bytes that left the workers from tasks that read the fact table. */
  fromFacts: number;
  /** Bytes that the coordinator worked out first and then sent to the workers, once for each. */
  toWorkers: number;
  /** The tasks that read the fact table, by the top node of each one's plan. */
  factPlans: string[];
}

const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

/** Citus prints sizes as pg_size_pretty does, so they are right to 5%. */
function bytesOf(size: string) {
  const [number, unit] = size.split(' ');
  if (!UNITS.includes(unit)) throw new Error(`EXPLAIN gave the unknown size "${size}".`);
  return Number(number) * 1024 ** UNITS.indexOf(unit);
}

function objectsIn(json: any): any[] {
  return typeof json === 'object' && json ? [json, ...Object.values(json).flatMap(objectsIn)] : [];
}

export async function trafficOf(database: pg.Pool | pg.Client, sql: string, facts: string): Promise<Traffic> {
  const { rows } = await database.query(`EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ${sql}`);
  const objects = objectsIn(rows[0]['QUERY PLAN']);
  const shard = new RegExp(`^${facts}_\\d+$`);
  const factJobs = objects.filter(
    (object) => object.Tasks && objectsIn(object.Tasks).some((node) => shard.test(node['Relation Name'])),
  );
  if (factJobs.length === 0) throw new Error(`No task read a shard of ${facts}.`);

  const receivers = (subplan: any) => Number(/^Send to (\d+)/.exec(subplan['Result destination'])?.[1] ?? 0);
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
  return {
    fromFacts: sum(factJobs.map((job) => bytesOf(job['Tuple data received from nodes']))),
    toWorkers: sum(
      objects
        .filter((object) => object['Intermediate Data Size'])
        .map((subplan) => bytesOf(subplan['Intermediate Data Size']) * receivers(subplan)),
    ),
    factPlans: factJobs.map((job) => job.Tasks[0]['Remote Plan'][0][0].Plan['Node Type']),
  };
}
