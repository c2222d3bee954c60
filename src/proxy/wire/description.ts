import type { Description } from '../../catalog/session.js';
import { Fields } from './fields.js';
import { Reply, type RawText } from './protocol.js';

/** A description, with the columns' names. */
export interface StatementDescription extends Description {
  readonly columns: readonly (Description['columns'][number] & {
    readonly name: RawText;
    readonly modifier: number;
  })[];
}

export const sameResultColumns = (a: StatementDescription, b: StatementDescription): boolean =>
  JSON.stringify(a.columns) === JSON.stringify(b.columns);

/** Collects the replies to a Describe of a statement. */
export class DescriptionReader {
  description: StatementDescription = { parameters: [], columns: [] };

  /** Whether the reply was one of them. */
  read(reply: Buffer): boolean {
    const fields = new Fields(reply);
    if (reply[0] === Reply.ParameterDescription) {
      this.description = { parameters: fields.list(() => fields.oid()), columns: [] };
    } else if (reply[0] === Reply.RowDescription) {
      this.description = { ...this.description, columns: fields.list(() => readColumn(fields)) };
    } else return reply[0] === Reply.NoData;
    return true;
  }
}

function readColumn(fields: Fields): StatementDescription['columns'][number] {
  const name = fields.text();
  const facts = fields.bytes(18);
  return { name, type: facts.readUInt32BE(6), modifier: facts.readInt32BE(12) };
}
