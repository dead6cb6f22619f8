// The fold procedure of mixOmics's tune.spls, faults included, around survlab's own one-component fit and measures.
// survlab does not offer it: it deflates X with the wrong vector, skips the fold's scaling, and leaves signs unaligned.
import { Matrix } from "ml-matrix";
import { spls, tableToMatrix } from "../../lib/index.ts";
import { agreement } from "../../lib/tuning/spls/measures.ts";

const standardised = (table) => tableToMatrix(table).center("column").scale("column");
const slopes = (matrix, score) => matrix.transpose().mmul(score).div(score.dot(score));
const less = (matrix, score, loading) => Matrix.sub(matrix, score.mmul(loading.transpose()));
const lastColumn = ({ rows, data }) => data.slice(-rows);

/** For each run, the figures of the last component of `keepX` and `keepY`. */
export function foldFiguresInR(X, Y, { keepX, keepY, mode }, folds, signs) {
  const { record } = spls(X, Y, { components: keepX.length, keepX, keepY, mode });
  const full = { x: lastColumn(record.x.scores), y: lastColumn(record.y.scores) };
  const whole = [X, Y].map(standardised);
  return folds.map((foldOf, run) => {
    const pooled = { x: new Float64Array(foldOf.length), y: new Float64Array(foldOf.length) };
    signs[run].forEach((recorded, fold) => {
      const [train, test] = [false, true].map((held) =>
        [...foldOf.keys()].filter((i) => (foldOf[i] === fold + 1) === held),
      );
      let [[e, f], [newE, newF]] = [train, test].map((rows) =>
        whole.map((matrix) => matrix.subMatrixRow(rows)),
      );
      keepX.forEach((_, g) => {
        const fit = spls(e, f, { components: 1, keepX: keepX[g], keepY: keepY[g], mode });
        const { x, y } = fit.record;
        const [a, b, t, u] = [x.weights, y.weights, x.scores, y.scores].map(({ data }) =>
          Matrix.columnVector(data),
        );
        const [newT, newU] = [newE.mmul(a), newF.mmul(b)];
        if (g === keepX.length - 1) {
          const sign =
            recorded * Math.sign(train.reduce((total, i, k) => total + full.x[i] * t.get(k, 0), 0));
          return test.forEach(
            (i, k) => ([pooled.x[i], pooled.y[i]] = [sign * newT.get(k, 0), sign * newU.get(k, 0)]),
          );
        }
        if (mode === "regression")
          [f, newF] = [less(f, t, slopes(f, t)), Matrix.sub(newF, tableToMatrix(fit.predict(newE)))];
        else if (mode === "canonical") [f, newF] = [less(f, u, slopes(f, u)), less(newF, newU, slopes(f, u))];
        else [f, newF] = [less(f, t, b), less(newF, newT, b)];
        [e, newE] = [less(e, t, slopes(e, u)), less(newE, newT, slopes(e, u))];
      });
    });
    const figures = agreement(pooled, full);
    return { ...figures, stabilityX: Math.abs(figures.stabilityX), stabilityY: Math.abs(figures.stabilityY) };
  });
}
