/** With commas between thousands. `toLocaleString` would load the locale data, which takes longer than a small solve. */
export function formatCount(count: number): string {
  return count < 1e15 ? String(count).replace(/\B(?=(\d{3})+$)/g, ",") : count.toPrecision(3).replace("+", "");
}

export const counted = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
