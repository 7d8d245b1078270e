import type { Span } from "../../linalg/sparse.ts";
import { formatCount } from "../../model/counts.ts";
import { NumericalError } from "../../model/errors.ts";
import { countIntegers, type Model } from "../../model/model.ts";
import type { Method } from "../../rounds/method.ts";
import { isConvex } from "../multistage/hessian-split.ts";
import { stagePrograms } from "../multistage/stages.ts";
import { NewtonMaster, type Reply, type State } from "./master.ts";
import type { View } from "./node.ts";
import { type Memory, type Question, Subtrees } from "./subtrees.ts";

/** The memories of a batch's subtrees, which hold only for the problem that they were gathered on. */
interface Carry {
  readonly view: View;
  readonly memories: Memory[];
}

/** Hessians are dense in the state, and come from a dense elimination of a node's rows. Each stage nests a search. */
const MOST_STATE = 500;
const MOST_COLUMNS = 3000;
const MOST_STAGES = 12;

/** The nested generalized Newton method of Lau (1999). */
export const quadraticNewton: Method<State, Question | null, Span, Reply, Carry> = {
  name: "quadratic-newton",
  summary: "nested Newton steps on the quadratic pieces of each node's cost-to-go",
  solves: "convex quadratic or linear models with a few stages",
  options: [
    {
      name: "firstTrial",
      kind: "choice",
      choices: ["mean-value", "myopic"],
      description: "begin at the mean-value decision (the default), or at the best one for the first stage alone",
    },
    {
      name: "pieces",
      kind: "choice",
      choices: ["quadratic", "linear"],
      description: "whether a node hands its parent a Hessian (the default), or only a plane",
    },
  ],
  takesStart: true,
  givesTreeDecisions: true,

  refuses(model) {
    const { core, stages, sense } = model;
    if (stages.length === 1) return "it has one stage";
    if (stages.length > MOST_STAGES) return `it has ${stages.length} stages, and the limit is ${MOST_STAGES}`;
    if (core.integer) return `it has ${countIntegers(core)} integer columns (which --relax would make continuous)`;
    const wide = stages.find(({ columns }) => columns.to - columns.from > MOST_COLUMNS);
    if (wide) return `stage ${wide.name} has more than ${formatCount(MOST_COLUMNS)} columns`;
    if (!isConvex(model)) return `its quadratic objective is not ${sense === 1 ? "convex" : "concave"}`;
    return tooWideState(model);
  },

  openMaster: async (job, state) => new NewtonMaster(job, state),

  async openWorker({ model, options, decisions }) {
    const subtrees = new Subtrees(model, {
      withHessians: options.pieces !== "linear",
      withPolicies: decisions === "all",
    });
    return {
      async run(question, span, kept, stop) {
        if (!question) throw new Error("there is a task, but no question was asked");
        const { view } = question;
        const fits = kept && !kept.view.rays === !view.rays && !kept.view.costless === !view.costless;
        const carry = fits ? kept : { view, memories: [] };
        try {
          const evaluation = await subtrees.evaluate(question, span, carry.memories, stop);
          return evaluation && { reply: { evaluation, counts: subtrees.counts }, carry };
        } catch (error) {
          if (!(error instanceof NumericalError)) throw error;
          return { reply: { evaluation: { status: "failed", message: error.message }, counts: subtrees.counts } };
        }
      },
      close() {},
    };
  },
};

function tooWideState(model: Model): string | undefined {
  const stage = stagePrograms(model).find(({ outgoing }) => outgoing.length > MOST_STATE);
  const columns = formatCount(stage?.outgoing.length ?? 0);
  return stage && `stage ${stage.name} hands ${columns} columns on to later ones, and the limit is ${MOST_STATE}`;
}
