/** The reference's groups, in the order of an analysis. A name goes to the group with the longest path that begins its file's. */
export const TASKS = {
  "Read and write data": ["datasets", "frame/read", "frame/write"],
  "Prepare data": ["frame", "analysis/imputation", "models/steps"],
  "Estimate curves": [
    "analysis/curves",
    "survival",
    "analysis/families/adjusted",
    "analysis/manuscript/adjusted",
  ],
  "Fit and save models": ["models", "numeric/optimize", "analysis/families"],
  Tune: ["tuning", "frame/folds"],
  "Evaluate and validate": ["analysis/evaluation", "analysis/validation", "metrics"],
  Interpret: ["analysis/explanation", "numeric/multiple-tests"],
  Publish: ["analysis/manuscript", "frame/typeset", "base/prose", "display"],
  Draw: ["charts"],
  "Work in a notebook": ["kernel", "base", "frame/result"],
};

export function taskOf({ name, file }) {
  const [best] = Object.entries(TASKS)
    .flatMap(([task, paths]) => paths.filter((path) => file.startsWith(path)).map((path) => ({ task, path })))
    .sort((a, b) => b.path.length - a.path.length);
  if (!best) throw new Error(`${name} is in ${file}, which no task of docs/site/reference/tasks.js covers.`);
  return best.task;
}
