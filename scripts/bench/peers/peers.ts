import { join } from "node:path";
import { CORES } from "../settings.ts";
import type { Input, Inputs } from "./inputs.ts";
import { installedProgram, RUNNERS } from "./install.ts";

export interface Peer {
  /** For `--peers`. */
  readonly name: string;
  readonly title: string;
  readonly command: readonly string[];
  readonly environment?: NodeJS.ProcessEnv;
  /** What the runner is told beside the path and the common terms. */
  readonly request?: object;
  /** The forms of the model to offer, the best first. The next one is tried if the peer fails on one. */
  forms(inputs: Inputs): (() => Input)[];
}

const python = (script: string, ...flags: string[]): string[] => [
  installedProgram("python"),
  ...flags,
  join(RUNNERS, script),
];

const highs = (solver: string, title: string): Peer => ({
  name: `highs-${solver}`,
  title,
  command: python("run_highs.py"),
  request: { solver },
  forms: (inputs) => [() => inputs.extensive()],
});

const scip: Peer = {
  name: "scip",
  title: "SCIP Benders",
  command: python("run_scip.py"),
  // SCIP's own tests set the first. The second is its in-out stabilization, which is off by default.
  request: { parameters: { "constraints/benderslp/active": true, "benders/default/cutstrengthenenabled": true } },
  forms: (inputs) => [...(inputs.model.sample ? [] : [() => inputs.original()]), () => inputs.scenarios()],
};

const mpiSppy: Peer = {
  name: "mpi-sppy",
  title: "mpi-sppy L-shaped",
  // This launcher only forks, and these transports are shared memory, so no network port is opened.
  command: [installedProgram("mpiexec.gforker"), "-n", String(CORES), ...python("run_mpisppy.py", "-m", "mpi4py")],
  environment: { MPIR_CVAR_CH4_NETMOD: "ucx", UCX_TLS: "self,sm", OPENBLAS_NUM_THREADS: "1", PYTHONPATH: RUNNERS },
  request: { processes: CORES },
  forms: (inputs) => [() => inputs.scenarioTable()],
};

/** The likely fastest comes first, because its time is the limit of the others. */
export const PEERS: readonly Peer[] = [
  scip,
  highs("ipx", "HiGHS IPX"),
  highs("simplex", "HiGHS simplex"),
  highs("hipo", "HiGHS HiPO"),
  mpiSppy,
];
