import { isUrl, parseConninfo } from './conninfo.js';
import { badSetting } from './faults.js';
import { serviceParameters } from './files.js';
import { KEYWORDS, type Keyword, type Parameters } from './keywords.js';

/** What is asked for, by whom, and in which surroundings. */
export interface ConnectionRequest {
  readonly parameters: Parameters;
  readonly env: NodeJS.ProcessEnv;
  readonly caller: Caller;
}

/** The proxy has always read sslmode as libpq does. The commands and the library verify more: see tls.ts. */
export type Caller = 'client' | 'proxy';

/** Each parameter from the connection string, or else its service, or else its variable. */
export function gatherParameters(text: string, env: NodeJS.ProcessEnv, caller: Caller): Parameters {
  const given = checked(parseConninfo(text));
  // node-postgres takes these in a URL as a wish for verified TLS.
  const wantsTls = given.sslrootcert || given.sslcert || given.sslkey || given.sslnegotiation === 'direct';
  if (wantsTls && caller === 'client' && isUrl(text)) given.sslmode ??= 'verify-full';

  const service = given.service ?? env.PGSERVICE;
  const fromEnvironment = Object.entries(KEYWORDS).flatMap(([name, rule]) =>
    rule.env && env[rule.env] ? [[name, env[rule.env]] as const] : [],
  );
  const outer = { ...(service ? checked(serviceParameters(service, env)) : {}), ...given };
  const defaults = Object.fromEntries(fromEnvironment.filter(([name]) => !(name in outer)));
  return { ...checked(defaults, true), ...outer };
}

/** Checks each value, and spells the older ways to ask for TLS as sslmode. */
function checked(source: Parameters, areVariables = false): Parameters {
  const parameters: Parameters = {};
  for (const [name, value] of Object.entries(source) as [Keyword, string][]) {
    const { env = name, choices, isInteger, unsupported } = KEYWORDS[name];
    const shown = areVariables ? env : name;
    // An empty choice is no choice, and must not hide a stricter one further on.
    if (value === '' && (choices || isInteger || unsupported)) continue;
    const choice = choices?.find((each) => each === value.replace(/^tlsv/i, 'TLSv'));
    if (choices && !choice)
      throw badSetting(`invalid ${shown} "${value}"`, `Use one of ${choices.join(', ')}.`);
    if (isInteger && !/^\s*[+-]?\d{1,9}\s*$/.test(value))
      throw badSetting(`invalid ${shown} "${value}"`, 'Give a whole number.');
    if (unsupported === 'all' || unsupported?.includes(value)) {
      throw badSetting(
        `starchase does not support ${shown}${unsupported === 'all' ? '' : `=${value}`}`,
        'It will not connect without what you ask for. Remove the setting if you can do without it.',
      );
    }
    parameters[name] = choice ?? value;
  }
  if (parameters.ssl) parameters.sslmode ??= SSL_MODES[parameters.ssl];
  if (parameters.requiressl === '1') parameters.sslmode ??= 'require';
  return parameters;
}

const SSL_MODES: Readonly<Record<string, string>> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
  'no-verify': 'no-verify',
};
