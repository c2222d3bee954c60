import type { ClientBase, Connection, FieldDef, Submittable } from 'pg';
import { unbounded } from '../sql-text/marker.js';
import type { Description, Session } from './session.js';

// The caller's type parsers are not ours to depend on.
const AS_TEXT = { getTypeParser: () => (value: string) => value };

/** A session on a node-postgres client, inside whatever transaction that client is in. */
export function pgSession(client: ClientBase): Session {
  return {
    async select(sql) {
      const text = unbounded(sql);
      const result = await client.query<(string | null)[]>({ text, rowMode: 'array', types: AS_TEXT });
      return result.rows;
    },
    describe: (sql, parameterTypes = []) =>
      new Promise((resolve, reject) => {
        client.query(describeQuery(client, sql, parameterTypes, resolve, reject));
      }),
  };
}

/** node-postgres has no call for Parse and Describe alone, but lets a query object drive the protocol. */
function describeQuery(
  client: ClientBase,
  sql: string,
  types: readonly number[],
  resolve: (description: Description) => void,
  reject: (error: Error) => void,
): Submittable {
  let parameters: readonly number[] = [];
  let columns: Description['columns'] = [];
  let wire: Connection | undefined;
  // In a pipeline, earlier statements may be described first. The last description is ours.
  const onParameters = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => void (parameters = dataTypeIDs);
  const finish = (): void => {
    wire?.off('parameterDescription', onParameters);
    query.callback?.();
  };
  // A pipelined client takes only its own class of query, which may be from another copy of pg.
  const { Query } = client.constructor as { Query?: new (text: string) => object };
  // The client sets `callback` when it has a query_timeout, which runs until that is called.
  const query: Submittable & { callback?: () => void } = Object.assign(Query ? new Query(sql) : {}, {
    submit(connection: Connection) {
      wire = connection.on('parameterDescription', onParameters);
      connection.stream.cork();
      connection.parse({ name: '', text: sql, types: types.map(String) }, true);
      connection.describe({ type: 'S', name: '' }, true);
      connection.sync();
      connection.stream.uncork();
    },
    handleRowDescription({ fields }: { fields: FieldDef[] }) {
      columns = fields.map((field) => ({ type: field.dataTypeID, modifier: field.dataTypeModifier }));
    },
    handleReadyForQuery() {
      finish();
      resolve({ parameters, columns });
    },
    handleError(error: Error) {
      finish();
      reject(error);
    },
  });
  return query;
}
