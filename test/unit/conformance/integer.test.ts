import { conforms } from "../../support/conformance.ts";
import { capacityModel, randomIntegerProblem, serverModel } from "../../support/integer-models.ts";
import { oracle } from "../../support/oracle.ts";
import { modelOf, range, smpsOf } from "../../support/random-models.ts";

const ANY = ["binary", "general", "continuous"];

/** The first random model of each status. */
function ofEachStatus(shape) {
  const problems = range(80).map((seed) => randomIntegerProblem(seed, shape));
  return ["optimal", "infeasible", "unbounded"].map((status) => {
    const problem = problems.find((one) => one.columns.some(({ integer }) => integer) && oracle(one).status === status);
    return { name: `an ${status} random model`, model: modelOf(smpsOf(problem)) };
  });
}

conforms("l-shaped", [
  { name: "servers with divisible clients", model: modelOf(smpsOf(serverModel(1, { divisible: true }))) },
  ...ofEachStatus({ first: ["general"], second: ["continuous"] }),
]);
conforms("integer-l-shaped", [
  { name: "servers", model: modelOf(smpsOf(serverModel(1))) },
  ...ofEachStatus({ first: ["binary"], second: ANY }),
]);
conforms("dual-branch-and-bound", [
  { name: "capacities", model: modelOf(smpsOf(capacityModel(1))) },
  ...ofEachStatus({ first: ANY, second: ANY }),
]);
