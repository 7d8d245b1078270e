export { type FunctionSize, Hedgerow, type HedgerowProps } from "./hedgerow.ts";
export type { JobProps, ModelFolder } from "./jobs.ts";
