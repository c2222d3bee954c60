import { readdirSync, readFileSync } from 'node:fs';

export interface CorpusQuery {
  name: string;
  sql: string;
  params?: unknown[];
  /** For an ORDER BY that leaves ties: the positions, from 0, of the columns that it sorts by. */
  sortedBy?: number[];
  /** It is meant to return no row. */
  empty?: boolean;
  /** It is more than one block, and so has no strong answer. */
  isComposed?: boolean;
}

export const readSql = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');

export const KEYS = {
  sales: ['id'],
  store: ['store_id'],
  product: ['product_id'],
  region: ['region'],
  customer: ['id'],
  shipment: ['order_id', 'line'],
  Order: ['id'],
};

/** Each query follows a line `--- its name`, which may end in JSON options. */
export function readQueries(text: string) {
  return text
    .split(/^--- /m)
    .slice(1)
    .map((entry) => {
      const [, name, options = '{}', sql] = /^([^\n{]+?)(?: (\{[^\n]*\}))?\n(.*)$/s.exec(entry)!;
      return { name, sql, ...JSON.parse(options) };
    });
}

export function readCorpus(): CorpusQuery[] {
  return readdirSync(new URL('queries', import.meta.url)).flatMap((file) =>
    readQueries(readSql(`queries/${file}`)).map((query) => ({
      ...query,
      name: `${file.replace('.sql', '')}: ${query.name}`,
    })),
  );
}
