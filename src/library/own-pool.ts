import { EventEmitter } from 'node:events';
import pg from 'pg';
import { openClient } from '../connection/client.js';
import type { Settings } from '../connection/settings.js';

/** A pool whose connections are made as the commands make theirs. Its members hold their client in `client`. */
export function createPool(settings: Settings): pg.Pool {
  /** The pool makes a member before it connects, but each host that is tried takes a new pg.Client. */
  class Member extends EventEmitter {
    client: pg.Client | undefined;
    /** The pool's test of whether a member may be used again. */
    _queryable = true;

    connect(done: (error?: unknown) => void): void {
      this.open().then(() => done(), done);
    }

    end(done?: () => void): void {
      this.client?.end(() => done?.());
    }

    private async open(): Promise<void> {
      const { client } = await openClient(settings);
      // node-postgres parses only ISO dates. The order in which a date's fields are read stays.
      if (settings.env.PGDATESTYLE) await client.query('SET datestyle = ISO');
      this.client = client.on('error', (error) => {
        this._queryable = false;
        if (this.listenerCount('error') > 0) this.emit('error', error);
      });
    }
  }
  // The pool drops an idle connection that fails, and the next query opens another.
  return new pg.Pool({ Client: Member as never }).on('error', () => undefined);
}

export const clientOf = (member: pg.PoolClient): pg.ClientBase =>
  (member as pg.PoolClient & { client: pg.Client }).client;
