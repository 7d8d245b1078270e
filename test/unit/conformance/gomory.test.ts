import { conforms } from "../../support/conformance.ts";
import { enumerate, knapsacks, paperExample, paperFamily, randomIntegerProblem } from "../../support/pure-integer.ts";
import { modelOf, range, smpsOf } from "../../support/random-models.ts";

const caseOf = (name, problem, methodOptions = {}) => ({
  name,
  model: modelOf(smpsOf(problem)),
  options: { methodOptions },
});
const seedsWhere = (feasible) =>
  range(20).filter((seed) => enumerate(randomIntegerProblem(seed)).length > 0 === feasible);
const seeds = [...seedsWhere(true).slice(0, 1), ...seedsWhere(false).slice(0, 1)];
const family = paperFamily(0, { first: 2, second: 3, firstRows: 2, secondRows: 3, scenarios: 4, most: 150 });

conforms("gomory", [
  caseOf("the example of Zhang and Küçükyavuz, by cuts alone", paperExample(), { form: "cutting-plane" }),
  caseOf("knapsacks", knapsacks(2)),
  caseOf("a model that needs the fallback", family, { scenarioCuts: 1 }),
  ...seeds.map((seed) => caseOf(`random model ${seed}`, randomIntegerProblem(seed))),
]);
