export { type Inspection, inspect, type MethodDescription, methods } from "./analysis/inspect.ts";
export { type EvaluateOptions, type Evaluation, evaluate } from "./evaluate.ts";
export { type ReadOptions, readModel } from "./formats/read.ts";
export { InputError } from "./model/errors.ts";
export type { Model } from "./model/model.ts";
export type { Progress, Result, Status } from "./report/result.ts";
export { type SolveOptions, solve } from "./solve.ts";
