import type { Law } from "../../model/model.ts";
import type { Lines } from "../lines.ts";

/** The continuous laws, by their word in an INDEP header. */
export const LAW_NAMES: ReadonlyMap<string, Law["name"]> = new Map([
  ["UNIFORM", "uniform"],
  ["NORMAL", "normal"],
  ["LOGNORM", "lognormal"],
  ["LOGNORMAL", "lognormal"],
  ["GAMMA", "gamma"],
  ["BETA", "beta"],
]);

/** The law with the two numbers of the current line. */
export function readLaw(lines: Lines, name: Law["name"], first: number, second: number): Law {
  const check = (valid: boolean, need: string): void => {
    if (!valid) lines.fail(`a ${name} law needs ${need}, but has ${first} and ${second}`);
  };
  switch (name) {
    case "uniform":
      check(first <= second, "its lower end and then its upper end");
      return { name, low: first, high: second };
    case "normal":
    case "lognormal": {
      check(second >= 0, "a mean and a variance that is not negative");
      const subject = name === "normal" ? "" : " of the logarithm";
      lines.warn(name, `the numbers of a ${name} law are read as mean and variance${subject}, not standard deviation`);
      return { name, mean: first, variance: second };
    }
    case "gamma":
      check(first > 0 && second > 0, "a positive scale and shape");
      return { name, scale: first, shape: second };
    case "beta":
      check(first > 0 && second > 0, "two positive parameters");
      return { name, alpha: first, beta: second };
  }
}
