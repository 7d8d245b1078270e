import type { Progress } from "../shared/report/result.ts";
import { note } from "./output.ts";
import { formatGap, formatSeconds, formatValue } from "./text.ts";

const WIDTHS = [6, 17, 17, 9, 10, 10];
/** After the first rows, and during one activity, a row is printed only this often. */
const ROWS_IN_FULL = 30;
const SECONDS_BETWEEN_ROWS = 0.5;

const row = (...cells: string[]): string => cells.map((cell, c) => ` ${cell}`.padStart(WIDTHS[c])).join("");

/** The live table on standard error. */
export class ProgressTable {
  #rows = 0;
  #shownAt = 0;
  #activity: string | undefined;
  #heldBack: Progress | undefined;

  readonly update = (progress: Progress): void => {
    this.#heldBack = progress;
    const news = progress.activity === undefined ? this.#rows < ROWS_IN_FULL : progress.activity !== this.#activity;
    this.#activity = progress.activity;
    if (news || progress.seconds - this.#shownAt >= SECONDS_BETWEEN_ROWS) this.#show();
  };

  /** Ends the table with the last round. */
  close(): void {
    this.#show();
    if (this.#rows > 0) note("");
  }

  #show(): void {
    if (!this.#heldBack) return;
    const { rounds, bound, objective, gap, seconds, activity, statistics } = this.#heldBack;
    const nodes = statistics?.nodes === undefined ? [] : [String(statistics.nodes)];
    if (this.#rows++ === 0) note(row("round", "bound", "best", "gap", "time", ...nodes.map(() => "nodes")));
    const cells = row(
      String(rounds),
      formatValue(bound),
      formatValue(objective),
      formatGap(gap),
      formatSeconds(seconds),
      ...nodes,
    );
    note(activity ? `${cells}  ${activity}` : cells);
    this.#shownAt = seconds;
    this.#heldBack = undefined;
  }
}
