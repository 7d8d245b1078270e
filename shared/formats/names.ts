/** The wanted name, with as many underscores after it as make it new. */
export function unusedName(wanted: string, used: { has(name: string): boolean }): string {
  let name = wanted;
  while (used.has(name)) name += "_";
  return name;
}
