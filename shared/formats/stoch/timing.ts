import type { DiscreteDraft, FactorDraft, Place } from "./drafts.ts";
import type { Sections } from "./sections.ts";

/** What the checks need to word their messages. */
type Context = Pick<Sections, "lines" | "places" | "periods">;

/**
 * The first-stage data that a factor sets. The first decision is taken before anything is revealed, so every outcome
 * must agree on it.
 */
export function firstStageValues({ lines, places }: Context, draft: FactorDraft): Map<Place, number> {
  const fail = (place: Place, line: number): never =>
    lines.failAt(line, `${places.describe(place)} is first-stage data, so it must be the same in every scenario`);
  const values = new Map<Place, number>();
  if (draft.kind === "continuous") return draft.places[0].stage === 0 ? fail(draft.places[0], draft.line) : values;
  // Outcomes without a parent see the core's value unless they list their own; the others inherit.
  const listings = new Map<Place, { roots: number; line: number }>();
  let roots = 0;
  draft.parents.forEach((parent, outcome) => {
    if (parent < 0) roots++;
    for (let k = draft.starts[outcome], end = draft.endOf(outcome); k < end; k++) {
      const place = draft.changedPlaces[k];
      if (place.stage > 0) continue;
      const value = draft.changedValues[k];
      if ((values.get(place) ?? value) !== value) fail(place, draft.changeLines[k]);
      const listing = listings.get(place) ?? { roots: 0, line: draft.changeLines[k] };
      if (parent < 0) listing.roots++;
      values.set(place, value);
      listings.set(place, listing);
    }
  });
  for (const [place, listing] of listings) {
    if (listing.roots < roots && values.get(place) !== place.coreValue) fail(place, listing.line);
  }
  return values;
}

/** When an element or block becomes known: in the period that it names, or else when its data is first needed. */
export function revealedStage({ lines, places, periods }: Context, draft: FactorDraft): number {
  const declared = draft.kind === "discrete" ? draft.stages[0] : draft.stage;
  let earliest: Place | undefined;
  for (const place of draft.kind === "discrete" ? draft.changedPlaces : draft.places) {
    if (place.stage > 0 && place.stage < (earliest?.stage ?? Infinity)) earliest = place;
  }
  if (!earliest || declared === undefined) return earliest?.stage ?? Math.max(declared ?? 1, 1);
  if (declared > earliest.stage) {
    lines.failAt(
      draft.line,
      `${draft.label} is revealed in period ${periods.describe(declared)}, but ${places.describe(earliest)} is ` +
        `needed earlier, in period ${periods.describe(earliest.stage)}`,
    );
  }
  if (declared === 0 && (draft.kind === "continuous" || draft.starts.length > 1)) {
    const message = `${draft.label} names the first period; it is read as revealed after the first decision`;
    lines.warn("first period", message, draft.line);
  }
  return Math.max(declared, 1);
}

/**
 * Until it branches, a scenario shares its parent's history, so it may repeat earlier data but not change it. A
 * depth-first walk keeps the values along the current path, which is linear however deep the tree is.
 */
export function checkSharedHistory({ lines, places, periods }: Context, draft: DiscreteDraft): void {
  const { parents, stages, starts, changedPlaces, changedValues } = draft;
  const isEarly = (place: Place, outcome: number): boolean => place.stage > 0 && place.stage < (stages[outcome] ?? 0);
  if (stages.every((stage = 0) => stage <= 1)) return;
  const children: number[][] = Array.from({ length: parents.length + 1 }, () => []);
  for (let outcome = parents.length - 1; outcome >= 0; outcome--) children[parents[outcome] + 1].push(outcome);
  const current = new Map<Place, number>();
  const inherited = new Float64Array(changedPlaces.length);
  // An outcome on the stack is yet to be entered; its complement is yet to be left.
  const stack = children[0];
  for (let step = stack.pop(); step !== undefined; step = stack.pop()) {
    const outcome = step < 0 ? ~step : step;
    for (let k = starts[outcome], end = draft.endOf(outcome); k < end; k++) {
      const place = changedPlaces[k];
      if (step >= 0) inherited[k] = current.get(place) ?? place.coreValue;
      current.set(place, step < 0 ? inherited[k] : changedValues[k]);
      if (!isEarly(place, outcome) || inherited[k] === changedValues[k]) continue;
      lines.failAt(
        draft.changeLines[k],
        `the scenario branches in period ${periods.describe(stages[outcome] ?? 0)}, but changes ` +
          `${places.describe(place)} in the earlier period ${periods.describe(place.stage)} from its parent's ` +
          `${inherited[k]} to ${changedValues[k]}`,
      );
    }
    if (step < 0) continue;
    stack.push(~outcome);
    for (const child of children[outcome + 1]) stack.push(child);
  }
}
