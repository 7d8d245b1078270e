import { modelOf, range } from "./random-models.ts";

/** Pairs of an inflow and its probability. */
export const THREE_INFLOWS = [
  [0, 0.3],
  [2, 0.4],
  [7, 0.3],
];
export const THOUSAND_INFLOWS = range(1000).map((i) => [i / 125, 0.001]);

/**
 * One reservoir with volume v, which starts at 4 and gets 2 in the first stage. Each stage t meets a demand of 6 with
 * hydro h, generation g at the price t, and emergency power e at 10, and may spill s. With the three inflows, the
 * optimum is 5.6, 16.77 and 31.14 for two, three and four stages; with the thousand, 9.081352 for three.
 */
export function reservoirFiles(stages, inflows = THREE_INFLOWS, limits = {}) {
  const each = (lines) => range(stages).flatMap((t) => lines(t + 1));
  const upper = Object.entries({ v: 8, h: 6, s: 20, g: 3, e: 6, ...limits });
  const core = [
    ...["NAME reservoir", "ROWS", " N cost", ...each((t) => [` E water${t}`, ` E demand${t}`]), "COLUMNS"],
    ...each((t) => [
      ...[` v${t} water${t} 1`, ...(t < stages ? [` v${t} water${t + 1} -1`] : [])],
      ...[` h${t} water${t} 1 demand${t} 1`, ` s${t} water${t} 1`],
      ...[` g${t} cost ${t} demand${t} 1`, ` e${t} cost 10 demand${t} 1`],
    ]),
    ...["RHS", ...each((t) => [` RHS water${t} ${t === 1 ? 6 : 2} demand${t} 6`])],
    ...["BOUNDS", ...each((t) => upper.map(([column, bound]) => ` UP BND ${column}${t} ${bound}`))],
  ];
  const time = ["TIME reservoir", "PERIODS", ...each((t) => [` v${t} water${t} t${t}`])];
  const outcomes = each((t) => (t === 1 ? [] : inflows.map(([inflow, p]) => ` RHS water${t} ${inflow} t${t} ${p}`)));
  return { core, time, stoch: ["STOCH reservoir", "INDEP DISCRETE", ...outcomes] };
}

export const reservoir = (stages, inflows, limits) => modelOf(reservoirFiles(stages, inflows, limits));

/** What stage t pays to make up for the water that it does not release. */
export const shortageCost = (t, released) =>
  Math.min(t, 10) * Math.min(3, 6 - released) + 10 * Math.max(0, 3 - released);

/** The optimum by dynamic programming over whole volumes, which is exact for whole inflows. */
export function reservoirOptimum(stages, inflows = THREE_INFLOWS) {
  let later = range(9).map(() => 0);
  const best = (t, water) =>
    Math.min(...range(Math.min(6, water) + 1).map((h) => shortageCost(t, h) + later[Math.min(8, water - h)]));
  for (let t = stages; t > 1; t--) {
    later = range(9).map((v) => inflows.reduce((sum, [inflow, p]) => sum + p * best(t, v + inflow), 0));
  }
  return best(1, 6);
}
