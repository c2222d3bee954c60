export const FLOORS: Record<string, number> = {};
