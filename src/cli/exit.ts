import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

export const ExitCode = { ok: 0, failure: 1, usage: 2 } as const;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const PATIENCE_MS = 3000;

const cleanups = new Set<() => Promise<void>>();
let leaving = false;

/** Runs `work`. If a signal or a closed pipe cuts it short, `cleanup` runs before the process ends. */
export async function interruptible<T>(work: () => Promise<T>, cleanup: () => Promise<void>): Promise<T> {
  const onSignal = (signal: NodeJS.Signals): void => void leave(128 + constants.signals[signal]);
  cleanups.add(cleanup);
  for (const signal of SIGNALS) process.once(signal, onSignal);
  try {
    return await work();
  } finally {
    cleanups.delete(cleanup);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

/** Once true, errors are only echoes of the interruption. */
export function isLeaving(): boolean {
  return leaving;
}

export async function leave(code: number): Promise<void> {
  if (leaving) return;
  leaving = true;
  await Promise.race([Promise.allSettled([...cleanups].map((cleanup) => cleanup())), sleep(PATIENCE_MS)]);
  process.exit(code);
}
