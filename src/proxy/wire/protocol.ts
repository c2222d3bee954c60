const code = (letter: string): number => letter.charCodeAt(0);

/** The first bytes of the messages that a client sends. */
export const Request = {
  Bind: code('B'),
  Close: code('C'),
  CopyData: code('d'),
  CopyDone: code('c'),
  CopyFail: code('f'),
  Describe: code('D'),
  Execute: code('E'),
  Flush: code('H'),
  FunctionCall: code('F'),
  Parse: code('P'),
  Password: code('p'),
  Query: code('Q'),
  Sync: code('S'),
  Terminate: code('X'),
} as const;

/** The first bytes of the messages that a server sends. */
export const Reply = {
  Authentication: code('R'),
  BackendKeyData: code('K'),
  BindComplete: code('2'),
  CloseComplete: code('3'),
  CommandComplete: code('C'),
  CopyData: code('d'),
  CopyInResponse: code('G'),
  DataRow: code('D'),
  EmptyQueryResponse: code('I'),
  ErrorResponse: code('E'),
  NoData: code('n'),
  NoticeResponse: code('N'),
  NotificationResponse: code('A'),
  ParameterDescription: code('t'),
  ParameterStatus: code('S'),
  ParseComplete: code('1'),
  PortalSuspended: code('s'),
  ReadyForQuery: code('Z'),
  RowDescription: code('T'),
} as const;

/** What stands in place of the protocol's version in the packets that are not a StartupMessage. */
export const StartupCode = { Cancel: 80877102, Ssl: 80877103, GssEncryption: 80877104 } as const;

/** A message's type and length. */
export const HEADER_SIZE = 5;

/** The SQLSTATEs that only the proxy raises. */
export const ProxyCode = {
  protocolViolation: '08P01',
  badEncoding: '22021',
  authorization: '28000',
  unknownSetting: '42704',
  tooManyConnections: '53300',
  cancelled: '57014',
  shutdown: '57P01',
  notAccepting: '57P03',
  internal: 'XX000',
} as const;

/**
 * Text as it is on the wire, in whatever encoding the client uses: the low byte of each character is one
 * byte. It is never decoded unless it has to be parsed, and so it cannot be garbled.
 */
export type RawText = string;

export const rawText = (text: string): RawText =>
  isAscii(text) ? text : Buffer.from(text).toString('latin1');

export const rawBytes = (text: RawText): Buffer => Buffer.from(text, 'latin1');

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text);
