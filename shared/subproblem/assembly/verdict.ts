/** The numbers are those of `VERDICTS` in ../engine.ts. */
export enum Verdict {
  Optimal = 0,
  Infeasible = 1,
  Unbounded = 2,
  /** The engine cannot vouch for an answer. */
  Doubtful = 3,
  Stopped = 4,
  /** Within the engine only: the factors are to be made anew, and the method started again. */
  Restart = 5,
}

/** Supplied by the host. */
declare function stopRequested(): bool;

/** Ends a solve that takes far more pivots than a simplex method should, and polls the host now and then. */
export class Budget {
  private left: i32 = 0;
  private polls: bool = true;

  reset(pivots: i32, polls: bool): void {
    this.left = pivots;
    this.polls = polls;
  }

  /** Optimal means that the solve may go on. */
  @inline
  spend(): Verdict {
    if (--this.left < 0) return Verdict.Doubtful;
    return (this.left & 63) === 0 && this.polls && stopRequested() ? Verdict.Stopped : Verdict.Optimal;
  }
}
