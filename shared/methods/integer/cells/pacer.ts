import { setImmediate as nextTurn } from "node:timers/promises";
import type { Stop } from "../../../rounds/method.ts";

const SLICE_MILLISECONDS = 50;

/** Lets the event loop turn now and then in a long step, so that Ctrl-C is heard. */
export class Pacer {
  #turnAt = performance.now() + SLICE_MILLISECONDS;

  constructor(readonly stop: Stop) {}

  async stopped(): Promise<boolean> {
    if (performance.now() >= this.#turnAt) {
      await nextTurn();
      this.#turnAt = performance.now() + SLICE_MILLISECONDS;
    }
    return this.stop();
  }
}
