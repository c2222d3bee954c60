import type { Socket } from 'node:net';
import { openClient } from '../../connection/client.js';
import { reasonOf } from '../../connection/faults.js';
import type { Host } from '../../connection/hosts.js';
import { hostsInOrder, readSettings, type Settings } from '../../connection/settings.js';
import { deadlineOf, openSocket } from '../../connection/socket.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { dial } from './sockets.js';

export const parseUpstream = (text: string | undefined, env = process.env): Settings =>
  readSettings(text, 'proxy', env);

/** Connects to the first host that is up, or to `only`, and negotiates TLS. Until then, the signal gives up. */
export async function connectUpstream(
  upstream: Settings,
  signal: AbortSignal,
  only?: Host,
): Promise<{ socket: Socket; host: Host }> {
  let cause: unknown;
  for (const host of only ? [only] : await candidates(upstream, signal)) {
    try {
      const socket = await openSocket(upstream, host, { signal, dial, deadline: deadlineOf(upstream) });
      return { socket, host };
    } catch (error) {
      cause = error;
      if (signal.aborted || error instanceof StarchaseError) break;
    }
  }
  const hint =
    cause instanceof StarchaseError ? cause.hint : 'Check that the server is up, and its host and port.';
  throw unreachable(cause, `${hint} These are settings of the proxy's --db.`);
}

/** Only a session can tell a primary from a standby, and a client's cannot move once it has logged in. */
async function candidates(upstream: Settings, signal: AbortSignal): Promise<readonly Host[]> {
  if ((upstream.parameters.target_session_attrs ?? 'any') === 'any') return hostsInOrder(upstream);
  // With a host named, the search does not stray to a Unix socket, where the server may trust us.
  const parameters = { ...upstream.parameters, host: upstream.hosts[0].host };
  const { client, host } = await openClient({ ...upstream, parameters }, { signal }).catch(
    (cause: unknown) => {
      throw unreachable(
        cause,
        'For target_session_attrs, the proxy logs in with the role and password of its --db.',
      );
    },
  );
  await client.end();
  return [host];
}

const unreachable = (cause: unknown, hint: string): StarchaseError =>
  new StarchaseError(SqlState.connection, `starchase cannot reach the database: ${reasonOf(cause)}`, {
    hint,
    cause,
  });
