const FLAG = ['0', '1'];
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
const PROTOCOL_VERSIONS = ['3.0', '3.2', 'latest'];

export interface KeywordRule {
  /** The variable that gives its default. */
  readonly env?: string;
  readonly choices?: readonly string[];
  readonly isInteger?: true;
  /** Values that we cannot honour, and so refuse. */
  readonly unsupported?: readonly string[] | 'all';
}

const RULES = {
  // Where, and as whom.
  service: { env: 'PGSERVICE' },
  host: { env: 'PGHOST' },
  hostaddr: { env: 'PGHOSTADDR' },
  port: { env: 'PGPORT' },
  dbname: { env: 'PGDATABASE' },
  user: { env: 'PGUSER' },
  password: { env: 'PGPASSWORD' },
  passfile: { env: 'PGPASSFILE' },
  target_session_attrs: {
    env: 'PGTARGETSESSIONATTRS',
    choices: ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'],
  },
  load_balance_hosts: { env: 'PGLOADBALANCEHOSTS', choices: ['disable', 'random'] },
  connect_timeout: { env: 'PGCONNECT_TIMEOUT', isInteger: true },
  keepalives: { isInteger: true },
  keepalives_idle: { isInteger: true },

  // The session.
  options: { env: 'PGOPTIONS' },
  application_name: { env: 'PGAPPNAME' },
  fallback_application_name: {},
  replication: {},

  // Security.
  sslmode: {
    env: 'PGSSLMODE',
    choices: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'],
  },
  requiressl: { env: 'PGREQUIRESSL', choices: FLAG },
  sslnegotiation: { env: 'PGSSLNEGOTIATION', choices: ['postgres', 'direct'] },
  sslrootcert: { env: 'PGSSLROOTCERT' },
  sslcrl: { env: 'PGSSLCRL' },
  sslcrldir: { env: 'PGSSLCRLDIR' },
  sslcert: { env: 'PGSSLCERT' },
  sslkey: { env: 'PGSSLKEY' },
  sslpassword: {},
  sslcertmode: { env: 'PGSSLCERTMODE', choices: ['disable', 'allow', 'require'], unsupported: ['require'] },
  sslsni: { env: 'PGSSLSNI', choices: FLAG },
  ssl_min_protocol_version: { env: 'PGSSLMINPROTOCOLVERSION', choices: TLS_VERSIONS },
  ssl_max_protocol_version: { env: 'PGSSLMAXPROTOCOLVERSION', choices: TLS_VERSIONS },
  channel_binding: { env: 'PGCHANNELBINDING', choices: ['disable', 'prefer', 'require'] },
  require_auth: { env: 'PGREQUIREAUTH' },
  requirepeer: { env: 'PGREQUIREPEER' },
  gssencmode: { env: 'PGGSSENCMODE', choices: ['disable', 'prefer', 'require'], unsupported: ['require'] },
  min_protocol_version: {
    env: 'PGMINPROTOCOLVERSION',
    choices: PROTOCOL_VERSIONS,
    unsupported: ['3.2', 'latest'],
  },
  sslkeylogfile: { unsupported: 'all' },
  scram_client_key: { unsupported: 'all' },
  scram_server_key: { unsupported: 'all' },
  oauth_issuer: { unsupported: 'all' },
  oauth_client_id: { unsupported: 'all' },
  oauth_client_secret: { unsupported: 'all' },
  oauth_scope: { unsupported: 'all' },

  // No effect: we speak protocol 3.0 in UTF-8, without GSS or compression, and Node has no such socket options.
  max_protocol_version: { env: 'PGMAXPROTOCOLVERSION', choices: PROTOCOL_VERSIONS },
  client_encoding: {},
  sslcompression: {},
  krbsrvname: {},
  gsslib: {},
  gssdelegation: {},
  keepalives_interval: { isInteger: true },
  keepalives_count: { isInteger: true },
  tcp_user_timeout: { isInteger: true },

  // node-postgres's own.
  ssl: { choices: ['true', '1', 'false', '0', 'no-verify'] },
  uselibpqcompat: { choices: ['true', 'false'] },
  statement_timeout: {},
  lock_timeout: {},
  idle_in_transaction_session_timeout: {},
  query_timeout: { isInteger: true },
} satisfies Record<string, KeywordRule>;

export type Keyword = keyof typeof RULES;
export type Parameters = Partial<Record<Keyword, string>>;

/** The connection parameters of libpq 18 and of node-postgres's URLs. */
export const KEYWORDS: Readonly<Record<Keyword, KeywordRule>> = RULES;

export const isKeyword = (name: string): name is Keyword => Object.hasOwn(KEYWORDS, name);
