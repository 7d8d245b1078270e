/**
 * A rule for deciding in every stage: solve the stage, with these cuts for all that follows it. It is plain JSON, and a
 * stored format. Pass it on as it is: the checksum covers every other field.
 */
export interface Policy {
  readonly formatVersion: 1;
  /** The digest is of the model's core, so the policy can be tried on another distribution. */
  readonly model: { readonly name: string; readonly digest: string };
  readonly stages: readonly {
    readonly name: string;
    /** The columns whose values are handed on to later stages. */
    readonly state: readonly string[];
    /** Each is a constant, and then a slope for each column of the state. The later cost, as minimized, is no less. */
    readonly cuts: readonly (readonly number[])[];
    /** In the same form. Each must be at most 0. */
    readonly feasibilityCuts: readonly (readonly number[])[];
  }[];
  readonly checksum: string;
}
