/**
 * The one connection on which a statement will run, as far as rewriting needs it. Names, rights and
 * types are all looked up there, so that they mean what they mean to the user. Both calls reject with
 * Postgres's own error, which carries `code`, and `position` and `hint` where it has them.
 */
export interface Session {
  /** Runs one SELECT without parameters, and returns its cells as text. */
  select(sql: string): Promise<(string | null)[][]>;
  /** Parse and Describe: has Postgres check and type a statement, without running it. */
  describe(sql: string, parameterTypes?: readonly number[]): Promise<Description>;
  /** If given, names are looked up through it. Its results change only with DDL, so it may cache them. */
  readonly catalog?: Session;
}

export interface Description {
  /** Type OIDs. */
  readonly parameters: readonly number[];
  readonly columns: readonly { readonly type: number; readonly modifier?: number }[];
}

/** The first cell of a query's first row. Empty if there is none, or if it is NULL. */
export const selectValue = async (session: Session, sql: string): Promise<string> =>
  (await session.select(sql))[0]?.[0] ?? '';

/** For one rewrite, whose steps may ask the same. It must not outlive that, since it never asks again. */
export function askingOnce(session: Session): Session {
  const answers = new Map<string, (string | null)[][]>();
  return {
    async select(sql) {
      const rows = answers.get(sql) ?? (await session.select(sql));
      answers.set(sql, rows);
      return rows;
    },
    describe: (sql, parameterTypes) => session.describe(sql, parameterTypes),
    ...(session.catalog && { catalog: askingOnce(session.catalog) }),
  };
}
