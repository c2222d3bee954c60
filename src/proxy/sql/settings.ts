import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { ANSWERS, BOUNDS, checkOptions, type AnswerSettings } from '../../options.js';
import { Lexer, tokensOf } from '../../sql-text/lexer.js';
import { ProxyCode, rawBytes, type RawText } from '../wire/protocol.js';

/**
 * Postgres itself keeps starchase.answers and starchase.bounds, as it keeps any setting with a dot in its
 * name. That gives SET LOCAL, rollback, RESET and ALTER ROLE for free. We add the checks and the defaults.
 */

const BUILT_IN = checkOptions({});

const VALUES = { answers: ANSWERS, bounds: BOUNDS };
const PREFIX = 'starchase.';

const shown = (text: RawText): string => JSON.stringify(rawBytes(text.slice(0, 64)).toString());

function knownName(name: RawText): keyof AnswerSettings {
  if (name === 'answers' || name === 'bounds') return name;
  throw new StarchaseError(
    ProxyCode.unknownSetting,
    `unrecognized configuration parameter ${shown(PREFIX + name)}`,
    { hint: 'The settings are starchase.answers and starchase.bounds.' },
  );
}

/** For a connection that has set nothing. Its role's defaults beat the flags, which beat the general ones. */
export function defaultsFor(
  { proxy }: Config,
  flags: Partial<AnswerSettings>,
  role?: string,
): AnswerSettings {
  const own = role === undefined ? undefined : proxy?.roles.get(role);
  return {
    answers: own?.answers ?? flags.answers ?? proxy?.answers ?? BUILT_IN.answers,
    bounds: own?.bounds ?? flags.bounds ?? proxy?.bounds ?? BUILT_IN.bounds,
  };
}

/** Checks a value, which any letter case may spell. */
export function setting(name: RawText, value: RawText): Partial<AnswerSettings> {
  const values: readonly string[] = VALUES[knownName(name)];
  if (values.includes(value.toLowerCase())) return { [name]: value.toLowerCase() };
  throw new StarchaseError(
    SqlState.invalidOption,
    `invalid value for parameter "${PREFIX}${name}": ${shown(value)}`,
    { hint: `Available values: ${values.join(', ')}.` },
  );
}

/** Checks a SET. For a SHOW, returns a query that knows the default, which Postgres does not. */
export function settingStatement(sql: RawText, defaults: AnswerSettings): RawText | undefined {
  const tokens = tokensOf(sql);
  const values = tokens.map((token) => token.value.toLowerCase());
  const [verb, scope] = values;
  const assignment = verb === 'show' ? values.length : values.findIndex((text) => /^(=|to)$/.test(text));
  const path = values.slice(scope === 'local' || scope === 'session' ? 2 : 1, assignment).join('');
  if (assignment < 0 || !path.startsWith(PREFIX)) return undefined;

  const name = knownName(path.slice(PREFIX.length));
  if (verb === 'show') {
    const value = `nullif(pg_catalog.current_setting('${path}', true), '')`;
    return `SELECT pg_catalog.lower(coalesce(${value}, '${defaults[name]}')) AS "${path}"`;
  }
  const value = tokens[assignment + 1];
  if (value && value.symbol !== 'default') setting(name, value.value);
  return undefined;
}

/** What comments of the form `starchase: answers=possible bounds=glb` ask for. */
export function hintsIn(sql: RawText): Partial<AnswerSettings> {
  const hints: Partial<AnswerSettings> = {};
  for (const lexer = new Lexer(sql); lexer.next(true);) {
    if (lexer.kind !== 'comment') continue;
    const [, hint] = /^(?:--|\/\*)\s*starchase:\s*(\w+\s*=.*?)(?:\*\/)?$/is.exec(lexer.text) ?? [];
    for (const [, name = '', value = ''] of hint?.matchAll(/([^\s,=]+)(?:\s*=\s*'?([^\s,']*)'?)?/g) ?? []) {
      Object.assign(hints, setting(name.toLowerCase(), value));
    }
  }
  return hints;
}

/** Checks our settings in a StartupMessage, where they are parameters or part of `options`. */
export function checkStartupSettings(parameters: ReadonlyMap<RawText, RawText>): void {
  const options = parameters.get('options')?.matchAll(/(?:^|\s)(?:-c\s*|--)([^\s=]+)=(\S*)/g) ?? [];
  for (const [name = '', value = ''] of [...parameters, ...[...options].map((match) => match.slice(1))]) {
    if (name.toLowerCase().startsWith(PREFIX)) setting(name.toLowerCase().slice(PREFIX.length), value);
  }
}
