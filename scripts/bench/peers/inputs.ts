import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { locateModel } from "../../../shared/formats/locate.ts";
import { extensiveForm } from "../../../shared/model/extensive-form.ts";
import { countIntegers, type Model } from "../../../shared/model/model.ts";
import { countScenarios } from "../../../shared/model/scenarios.ts";
import { writeLines } from "../writers/lines.ts";
import { mpsLines } from "../writers/mps.ts";
import { scenarioTableLines } from "../writers/scenario-table.ts";
import { smpsLines } from "../writers/smps.ts";

export interface Input {
  readonly path: string;
  /** What a peer must say it has read. */
  readonly size: Readonly<Record<string, number>>;
  /** Turns the objective of this file into that of the minimization, which is what the writers write. */
  readonly sign: 1 | -1;
}

const EXTENSIONS = { core: "cor", time: "tim", stoch: "sto" } as const;

/** One model in the forms that the peers read, each written to `folder` when it is first asked for. */
export class Inputs {
  #extensive: Input | undefined;

  constructor(
    readonly model: Model,
    readonly source: string,
    readonly folder: string,
  ) {}

  extensive(): Input {
    if (this.#extensive) return this.#extensive;
    const path = join(this.folder, "extensive.mps");
    const { program } = extensiveForm(this.model);
    writeLines(path, mpsLines(program));
    const { rows, columns } = program.matrix;
    this.#extensive = { path, size: { rows, columns, integers: countIntegers(program) }, sign: 1 };
    return this.#extensive;
  }

  /** The source's own files, which are far shorter than the list of their scenarios. */
  original(): Input {
    const paths: Record<string, string> = locateModel(this.source);
    return { ...this.#triple("original", (role, path) => copyFileSync(paths[role], path)), sign: this.model.sense };
  }

  scenarios(): Input {
    const lines = smpsLines(this.model);
    return this.#triple("scenarios", (role, path) => writeLines(path, lines[role]));
  }

  scenarioTable(): Input {
    const path = join(this.folder, "scenarios.jsonl");
    writeLines(path, scenarioTableLines(this.model));
    return this.#withEveryScenario(path);
  }

  #triple(base: string, write: (role: keyof typeof EXTENSIONS, path: string) => void): Input {
    const names = (["core", "time", "stoch"] as const).map((role) => {
      const name = `${base}.${EXTENSIONS[role]}`;
      write(role, join(this.folder, name));
      return name;
    });
    const path = join(this.folder, `${base}.smps`);
    writeLines(path, names);
    return this.#withEveryScenario(path);
  }

  #withEveryScenario(path: string): Input {
    return { path, size: { scenarios: countScenarios(this.model) }, sign: 1 };
  }
}
