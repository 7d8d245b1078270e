// What passes between the state machine and the master function: only keys and counters.

/** An execution's history holds 25,000 events. This many steps fit even if every worker of each uses every retry. */
export const STEPS_PER_EXECUTION = 20;

export const EVENT_SOURCE = "hedgerow";

/** A place in S3. In a list of places that a stack may read, the key is a folder. */
export interface Location {
  readonly bucket: string;
  readonly key: string;
}

export interface JobDefinition {
  readonly name: string;
  /** A folder that holds one SMPS triple. */
  readonly model: Location;
  readonly trigger: "schedule" | "upload";
  readonly options: unknown;
}

/** What the construct was given. It is part of the state machine's definition, so no input can change it. */
export interface Deployment {
  readonly places: readonly Location[];
  readonly jobs: readonly JobDefinition[];
}

export interface StartEvent extends Deployment {
  readonly action: "start";
  readonly execution: string;
  /** The execution's, in ISO 8601. */
  readonly startTime: string;
  /** Whatever the execution was started with. */
  readonly input: unknown;
}

export interface StepEvent {
  readonly action: "step";
  readonly execution: string;
  /** When the step was first tried, in ISO 8601, and how often it has failed since. */
  readonly enteredTime: string;
  readonly retries: number;
  readonly state: {
    readonly runId: string;
    readonly step: number;
    /** After a Map: 0 for each worker that returned, and the error's name for each that did not. */
    readonly outcomes?: unknown;
  };
}

/** A state has used up its retries. */
export interface AbandonEvent extends Deployment {
  readonly action: "abandon";
  readonly execution: string;
  readonly input: unknown;
  /** There is no run id if it was the first state. */
  readonly state: { readonly runId?: string; readonly error: { readonly Error?: string; readonly Cause?: string } };
}

export type MasterEvent = StartEvent | StepEvent | AbandonEvent;

/** The `detail` of the EventBridge event at the end of a run. */
export interface Announcement {
  readonly formatVersion: 1;
  readonly runId: string;
  readonly job?: string;
  readonly status: string;
  readonly message?: string;
  readonly objective: number | null;
  readonly gap: number | null;
  readonly bucket: string;
  readonly resultKey: string;
}

/** The master's answer: what the state machine does next. */
export type Directive =
  | { readonly next: "master"; readonly runId: string; readonly step: number }
  | {
      readonly next: "inline" | "distributed";
      readonly runId: string;
      readonly step: number;
      readonly folder: string;
      readonly slices: readonly number[];
    }
  | { readonly next: "continue"; readonly runId: string; readonly successor: string }
  | {
      readonly next: "announce";
      readonly detailType: "Run Succeeded" | "Run Failed";
      readonly detail: Announcement;
      /** Whether the execution should fail, which sets off the alarm. */
      readonly alarm: boolean;
    }
  /** There is nothing for this execution to do. */
  | { readonly next: "skip"; readonly reason: string }
  /** The request was wrong, and there is no run to put that on. */
  | { readonly next: "reject"; readonly reason: string };

/** The stack outputs by which a client finds the construct. */
export const STACK_OUTPUTS = { bucket: "HedgerowBucket", stateMachine: "HedgerowStateMachine" } as const;
