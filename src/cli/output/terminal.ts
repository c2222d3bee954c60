const COLORS = { bold: 1, dim: 2, red: 31, yellow: 33, cyan: 36 } as const;

export type Color = keyof typeof COLORS;
export type Paint = (color: Color, text: string) => string;

/** Where a table is shown. */
export interface Screen {
  /** Infinity for a file or a pipe. */
  readonly width: number;
  readonly paint: Paint;
}

export function paintFor(stream: NodeJS.WriteStream): Paint {
  const colored = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return (color, text) => (colored && text ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text);
}

export function standardScreen(): Screen {
  const { isTTY, columns } = process.stdout;
  return { width: isTTY ? columns || 80 : Infinity, paint: paintFor(process.stdout) };
}
