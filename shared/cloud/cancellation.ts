import { cancelKey } from "./keys.ts";
import type { CloudStore } from "./store.ts";

const POLL_MILLISECONDS = 3000;

/** Looks for a request to cancel, now and then, until it is closed. */
export class CancelWatch {
  readonly #controller = new AbortController();
  readonly #store: CloudStore;
  readonly #key: string;
  readonly #timer: NodeJS.Timeout;

  constructor(store: CloudStore, runId: string, attempt: number) {
    this.#store = store;
    this.#key = cancelKey(runId, attempt);
    // A look that fails is made up for by the next one.
    this.#timer = setInterval(() => this.look().catch(() => {}), POLL_MILLISECONDS);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  async look(): Promise<void> {
    if (await this.#store.read(this.#key)) this.#controller.abort();
  }

  close(): void {
    clearInterval(this.#timer);
  }
}
