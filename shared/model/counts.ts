/** With commas between thousands. `toLocaleString` would load the locale data, which takes longer than a small solve. */
export function formatCount(count: number): string {
  if (count >= Number.MAX_VALUE) return "over 1e308";
  return count < 1e15 ? String(count).replace(/\B(?=(\d{3})+$)/g, ",") : count.toPrecision(3).replace("+", "");
}

export const counted = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** The first few items, and how many more there are. */
export function shortList(items: readonly string[], most: number, show = (item: string): string => item): string {
  const shown = items.slice(0, most).map(show).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}
