// The tuning charts of methods with a path: the criterion along λ, or at each eta's best λ.
import { extent } from "../numeric/vectors.ts";
import { formatPoint } from "../tuning/grid.ts";
import type { Metric } from "../tuning/options.ts";
import { bestOfPaths, pathsOf } from "../tuning/paths.ts";
import { standardError } from "../tuning/summary.ts";
import type { Tuning } from "../tuning/tuning.ts";
import type { Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { colorBy, inline, quantitative, thin, ticksAt, tooltip } from "./parts.ts";
import { lambdaAxis } from "./path.ts";
import { COLORS, FONT_SIZE, PALETTE } from "./theme.ts";

const MAX_POINTS = 100;
const MAX_COUNTS = 10;
/** Leaves room for the numbers of variables under a key. */
const KEY_OFFSET = 18;

/** The layers and the subtitle, with `wholeY` encoding the field `value` and `ring` marking the choice. Undefined when neither eta nor λ varies. */
export function pathTuningLayers(
  tuning: Tuning,
  metric: Metric,
  wholeY: Spec,
  ring: Spec,
): { layer: Spec[]; subtitle: string } | undefined {
  const { plan, validation } = tuning.scoredBy(metric);
  const { points } = plan;
  const { results, best, optimum = best, oneSe } = validation;
  const alongEta = new Set(points.map(({ eta }) => eta)).size > 1;
  const paths = pathsOf(points);
  if (!alongEta && paths.length === points.length) return undefined;

  const seriesOf = (k: number): string =>
    formatPoint(
      Object.fromEntries(Object.entries(points[k]).filter(([name]) => name !== "lambda" && name !== "eta")),
    );
  const rowOf = (k: number): Estimate & Record<string, unknown> => {
    const [value, se] = [results[k].figures[metric], standardError(results[k].runs, metric)];
    const { lambda, eta } = points[k];
    return {
      lambda: lambda as number,
      eta,
      value,
      low: value - se,
      high: value + se,
      options: formatPoint(points[k]),
      series: labelOf.get(seriesOf(k)),
    };
  };
  const canDraw = (k: number): boolean =>
    !Number.isNaN(results[k].score + results[k].figures[metric]) && (alongEta || points[k].lambda !== 0);
  const all = [...new Set(paths.map(([k]) => seriesOf(k)))];
  const shown =
    all.length > PALETTE.length ? [...new Set([seriesOf(best), ...thin(all, PALETTE.length - 1)])] : all;
  const labels = shortLabels(shown);
  const labelOf = new Map(shown.map((name, at) => [name, labels[at]]));
  const candidates = (alongEta ? bestOfPaths(plan, validation) : paths.flat()).filter(canDraw);
  const drawn = shown.flatMap((name) =>
    thin(
      candidates.filter((k) => seriesOf(k) === name),
      MAX_POINTS,
    ),
  );
  if (drawn.length === 0) return undefined;

  const references = (validation.references ?? []).map(({ figures }) => figures[metric]);
  const domain = alongEta ? undefined : domainAround(drawn.map(rowOf), rowOf(optimum), references);
  const y = domain ? { ...wholeY, scale: { domain, nice: false, zero: false } } : wholeY;
  const x = alongEta
    ? quantitative("eta", "eta, the weight of the external model (square-root scale)", {
        scale: { type: "sqrt", nice: false, padding: 12, zero: false },
        axis: { grid: false, ...ticksAt(etaTicks(drawn.map((k) => Number(points[k].eta)))) },
      })
    : lambdaAxis();
  const color =
    shown.length > 1
      ? { color: colorBy("series", labels, { legend: { title: null, columns: 3, offset: KEY_OFFSET } }) }
      : {};
  const marked = (k: number | undefined, mark: Spec): Spec[] =>
    k !== undefined && canDraw(k) ? [{ data: inline([rowOf(k)]), mark, encoding: { x, y } }] : [];
  const band = alongEta
    ? []
    : drawn
        .filter((k) => seriesOf(k) === seriesOf(best))
        .map(rowOf)
        .filter(({ low }) => Number.isFinite(low));
  const other = alongEta || oneSe === optimum ? undefined : best === optimum ? oneSe : optimum;
  const sizes = drawn
    .filter((k) => seriesOf(k) === seriesOf(best))
    .map((k) => ({ lambda: Number(points[k].lambda), count: Math.round(results[k].figures.size) }));
  const counts = alongEta ? [] : variableCounts(sizes, x);
  // Renderers drop a shape that reaches absurdly far out of the panel.
  const cut = (value: number): number => (domain ? Math.min(Math.max(value, domain[0]), domain[1]) : value);
  const withinPanel = (row: Estimate): Estimate => ({ ...row, low: cut(row.low), high: cut(row.high) });
  const layer = [
    ...(band.length > 0
      ? [
          {
            data: inline(band.map(withinPanel)),
            mark: { type: "area", color: COLORS.rule, opacity: 0.2 },
            encoding: { x, y: { ...y, field: "low" }, y2: { field: "high" } },
          },
        ]
      : []),
    ...referenceLines({ validation }, metric, y),
    {
      data: inline(drawn.map(rowOf)),
      mark: {
        type: "line",
        strokeWidth: 1.5,
        clip: domain !== undefined,
        point: { size: alongEta ? 36 : 12 },
      },
      encoding: { x, y, ...color, tooltip: tooltip({ options: "Options", value: String(y.title) }) },
    },
    ...counts,
    ...marked(best, ring),
    ...marked(other, { ...ring, shape: "diamond" }),
  ];
  const subtitle = [
    `${canDraw(best) ? "Ringed" : "Chosen, off this axis"}: ${tuning.bestLabel}.`,
    other !== undefined &&
      canDraw(other) &&
      `Diamond: ${other === oneSe ? "the largest lambda within one standard error" : "the optimum"}.`,
    band.length > 0 && "Band: ± 1 standard error over the folds.",
    counts.length > 0 && "Along the top: the number of variables, on average over the folds.",
    domain !== undefined && "The overfitted tail runs off the axis.",
    alongEta && paths.length < points.length && "Each eta is at its best lambda.",
    shown.length < all.length && `${shown.length} of ${all.length} series are drawn.`,
  ];
  return { layer, subtitle: subtitle.filter(Boolean).join(" ") };
}

interface Estimate {
  readonly lambda: number;
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

/**
 * The stretch from the optimum to somewhat past the model with the strongest penalty. Undefined unless weak penalties do so much
 * worse that they would flatten it.
 */
function domainAround(
  rows: readonly Estimate[],
  optimum: Estimate,
  references: readonly number[],
): number[] | undefined {
  const stronger = rows.filter(({ lambda }) => lambda >= optimum.lambda);
  const [low, high] = extent([
    ...references,
    ...[optimum, ...stronger].flatMap((row) => [row.value, row.low, row.high]),
  ]);
  const margin = 0.4 * (high - low);
  const [least, most] = extent(rows.map(({ value }) => value));
  if (!(margin > 0) || most - least < 2.5 * (high - low)) return undefined;
  return [
    Math.max(low - margin, Math.min(least, low) - margin / 4),
    Math.min(high + margin, Math.max(most, high) + margin / 4),
  ];
}

/** The sizes of the models along a path, written above the panel at some of its lambdas. */
function variableCounts(path: readonly { lambda: number; count: number }[], x: Spec): Spec[] {
  const [least, most] = extent(path.map(({ lambda }) => lambda));
  const apart = Math.log(most / least) / MAX_COUNTS;
  const rows: { lambda: number; count: number }[] = [];
  for (const step of path)
    if (rows.every(({ lambda }) => Math.abs(Math.log(lambda / step.lambda)) >= apart)) rows.push(step);
  const layer = {
    data: inline(rows),
    mark: { type: "text", fontSize: FONT_SIZE - 1, color: COLORS.muted },
    encoding: { x, y: { value: -7 }, text: { field: "count" } },
  };
  return rows.length > 1 ? [layer] : [];
}

/** Round values that stay apart on a square-root scale. */
function etaTicks(etas: readonly number[]): number[] {
  const [low, high] = [Math.min(...etas), Math.max(...etas)];
  const power = 10 ** Math.floor(Math.log10(high));
  const round = [0.01, 0.1, 1].flatMap((scale) =>
    [1, 2, 5].map((digit) => Number((digit * scale * power).toPrecision(1))),
  );
  return [0, ...round.filter((value) => value >= high / 60)].filter((value) => value >= low && value <= high);
}

/** Told apart by their dashes, since labels on the lines would collide when two models score alike. */
function referenceLines({ validation }: Pick<Tuning, "validation">, metric: Metric, y: Spec): Spec[] {
  const rows = (validation.references ?? [])
    .map(({ label, figures }) => ({ label, value: figures[metric] }))
    .filter(({ value }) => Number.isFinite(value));
  if (rows.length === 0) return [];
  const scale = {
    domain: rows.map(({ label }) => label),
    range: [
      [2, 3],
      [9, 4],
    ],
  };
  const legend = {
    title: null,
    offset: KEY_OFFSET,
    symbolType: "stroke",
    symbolSize: 700,
    symbolStrokeColor: COLORS.muted,
  };
  return [
    {
      data: inline(rows),
      mark: { type: "rule", color: COLORS.muted, strokeWidth: 1.5 },
      encoding: {
        y,
        strokeDash: { field: "label", type: "nominal", scale, legend },
        tooltip: tooltip({ label: "Model", value: String(y.title) }),
      },
    },
  ];
}
