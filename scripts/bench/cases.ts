import { basename, join } from "node:path";
import { InputError } from "../../shared/model/errors.ts";
import { CORES } from "./settings.ts";

export interface Case {
  readonly name: string;
  readonly path: string;
  readonly sample?: number;
  /** Where the file lacks it. */
  readonly sense?: "maximize";
  readonly threads: number;
  /** The optimum in the literature, which the result must match. */
  readonly published?: number;
  /** A stress test: stopping at this many seconds is a result, not a failure. */
  readonly timeLimit?: number;
  readonly peers?: boolean;
  readonly replay?: boolean;
}

const sampled = (model: string, sample: number): Case => ({
  name: `${model}_${sample}`,
  path: `sampling/${model}`,
  sample,
  threads: CORES,
});

const whole = (path: string): Case => ({ name: basename(path), path, threads: CORES });

/** Paths are relative to the folder of public instances. */
export const CASES: readonly Case[] = [
  { ...whole("storm/stormG2_1000"), published: 15802590.24, peers: true },
  ...["storm", "ssn", "20term"].map((model) => ({ ...sampled(model, 1000), name: model, peers: true, replay: true })),
  { ...whole("cargo/4node_32768"), published: 446.85625, peers: true },
  { ...whole("rand/rand0_2000"), published: 162.146, peers: true },
  { ...whole("sampling/lands3"), published: 225.6294 },
  { ...whole("sampling/gbd"), published: 1655.6278 },
  ...["storm", "ssn"].flatMap((model) => [sampled(model, 10_000), sampled(model, 100_000)]),
  { ...sampled("storm", 10_000), name: "storm_10000_one_thread", threads: 1 },
  { ...whole("saphir/saphir_50"), sense: "maximize", published: 129505616.3, timeLimit: 300 },
];

/** Cases by name, or as PATH[:SAMPLE]; all of them if none is given. */
export function selectCases(words: readonly string[], instances: string | undefined): Case[] {
  const located = (known: Case): Case => {
    if (!instances) throw new InputError(`${known.name} needs HEDGEROW_INSTANCES, the folder of public instances`);
    return { ...known, path: join(instances, known.path) };
  };
  if (words.length === 0) return CASES.map(located);
  return words.map((word) => {
    const known = CASES.find(({ name }) => name === word);
    return known ? located(known) : caseAt(word);
  });
}

function caseAt(word: string): Case {
  const [, path = word, sample] = /^(.+):(\d+)$/.exec(word) ?? [];
  const name = basename(word);
  return { name, path, sample: sample ? Number(sample) : undefined, threads: CORES, peers: true, replay: true };
}
