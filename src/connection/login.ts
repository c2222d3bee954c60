import { badSetting, unfitServer } from './faults.js';
import type { Parameters } from './keywords.js';

const METHODS = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'] as const;

export type AuthMethod = (typeof METHODS)[number];

/** How the server may authenticate us. */
export interface LoginPolicy {
  readonly methods: readonly AuthMethod[];
  readonly binding: 'disable' | 'prefer' | 'require';
}

export function loginPolicy({ require_auth: list, channel_binding: binding }: Parameters): LoginPolicy {
  const entries = list ? list.split(',') : [];
  const isNegated = entries.every((entry) => entry.startsWith('!'));
  const named = entries.map((entry) => (isNegated ? entry.slice(1) : entry));
  if (!named.every((name) => METHODS.some((method) => method === name))) {
    throw badSetting(
      `invalid require_auth "${list}"`,
      `List some of ${METHODS.join(', ')}, or put a ! before each to forbid them.`,
    );
  }
  return {
    methods: METHODS.filter((method) => named.includes(method) !== isNegated),
    // Unlike psql, only when asked: binding fails behind a proxy that has a certificate of its own.
    binding: binding === 'prefer' || binding === 'require' ? binding : 'disable',
  };
}

/** Holds one login to the policy. It throws before any password is sent to a server that must not get it. */
export class LoginGuard {
  private wasAsked = false;
  private isComplete = false;

  constructor(private readonly policy: LoginPolicy) {}

  /** `isBound`: whether the exchange will be SCRAM with channel binding. */
  asked(method: AuthMethod, isBound = false): void {
    const what = method === 'none' ? 'does not authenticate us' : `asks for ${method} authentication`;
    if (!this.policy.methods.includes(method))
      throw unfitServer(
        `it ${what}, which require_auth forbids`,
        "Check require_auth, and the server's pg_hba.conf.",
      );
    if (this.policy.binding === 'require' && !isBound) {
      throw unfitServer(
        `it ${what}${method === 'scram-sha-256' ? ' without binding' : ''}, and channel_binding is require`,
        'Channel binding needs TLS, and scram-sha-256 in pg_hba.conf.',
      );
    }
    this.wasAsked = true;
    this.isComplete = method !== 'scram-sha-256';
  }

  /** SCRAM counts only once the server has shown that it knows the password too. */
  proved(): void {
    this.isComplete = this.wasAsked;
  }

  admitted(): void {
    if (!this.isComplete) this.asked('none');
  }
}
