import { isSameNumber, onOneScale } from './decimal.js';

/** How wide a range may be: an amount, or a percentage of its end that is further from zero. */
export interface Tolerance {
  readonly amount: string;
  readonly isPercentage: boolean;
}

export function isWithin(glb: string, lub: string, { amount, isPercentage }: Tolerance): boolean {
  if (isSameNumber(glb, lub)) return true;
  const scaled = onOneScale([glb, lub, amount]);
  if (!scaled) return false;
  const [low = 0n, high = 0n, limit = 0n] = scaled.values;
  if (!isPercentage) return high - low <= limit;
  return (high - low) * 100n * scaled.unit <= limit * (high > -low ? high : -low);
}

/** The same share as a float, to show and to sort by. Infinite where it cannot be measured. */
export function relativeWidth(glb: string, lub: string): number {
  const [low, high] = [Number(glb), Number(lub)];
  const share = (high - low) / Math.max(high, -low);
  return Number.isNaN(share) ? Infinity : share;
}

/** Two digits, and never a 0% that hides a difference. */
export function percentage(share: number): string {
  if (share < 0.0001) return 'under 0.01%';
  return share.toLocaleString('en-US', {
    style: 'percent',
    ...(share < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 }),
  });
}
