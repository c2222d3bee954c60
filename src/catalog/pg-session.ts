import type { ClientBase, Connection, FieldDef, Submittable } from 'pg';
import { unbounded } from '../compiler/index.js';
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
        client.query(new Describe(sql, parameterTypes, resolve, reject));
      }),
  };
}

/** node-postgres has no call for Parse and Describe alone, but lets a query object drive the protocol. */
class Describe implements Submittable {
  /** Set by the client when it has a query_timeout, which runs until this is called. */
  callback?: () => void;
  private parameters: readonly number[] = [];
  private columns: Description['columns'] = [];
  private connection: Connection | undefined;

  constructor(
    private readonly sql: string,
    private readonly types: readonly number[],
    private readonly resolve: (description: Description) => void,
    private readonly reject: (error: Error) => void,
  ) {}

  submit(connection: Connection): void {
    this.connection = connection;
    connection.once('parameterDescription', this.handleParameterDescription);
    connection.stream.cork();
    connection.parse({ name: '', text: this.sql, types: this.types.map(String) }, true);
    connection.describe({ type: 'S', name: '' }, true);
    connection.sync();
    connection.stream.uncork();
  }

  private readonly handleParameterDescription = (message: { dataTypeIDs: number[] }): void => {
    this.parameters = message.dataTypeIDs;
  };

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.columns = fields.map((field) => ({ type: field.dataTypeID }));
  }

  handleReadyForQuery(): void {
    this.callback?.();
    this.resolve({ parameters: this.parameters, columns: this.columns });
  }

  handleError(error: Error): void {
    this.connection?.off('parameterDescription', this.handleParameterDescription);
    this.callback?.();
    this.reject(error);
  }
}
