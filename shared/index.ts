export { type Inspection, inspect, type MethodDescription, methods } from "./analysis/inspect.ts";
export type { RunStatus } from "./cloud/options.ts";
export { type EvaluateOptions, type Evaluation, evaluate } from "./evaluate.ts";
export { type ReadOptions, readModel } from "./formats/read.ts";
export { InputError } from "./model/errors.ts";
export type { Model } from "./model/model.ts";
export type { Progress, Result, Status, Usage } from "./report/result.ts";
export { cancel, type ResumeOptions, result, resume, runs, status, submit } from "./runs.ts";
export { type SolveOptions, solve } from "./solve.ts";
