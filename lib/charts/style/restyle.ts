import type { Spec } from "../chart.ts";
import { styleAxes } from "./axes.ts";
import { layOut, setFontSize } from "./layout.ts";
import { styleLooks } from "./looks.ts";
import { chartRules, type ChartOptions } from "./options.ts";
import { relabel, setTitles } from "./text.ts";
import { copySpec, partOf } from "./views.ts";

/** A copy of any spec with the options that all charts share. Other options are passed over. */
export function restyle(given: Spec, options: ChartOptions): Spec {
  if (!Object.keys(options).some((name) => Object.hasOwn(chartRules, name))) return given;
  const spec = copySpec(given);
  styleAxes(spec, options);
  if (options.labels) relabel(spec, options.labels);
  setTitles(spec, options);
  styleLooks(spec, options);
  if (options.font) partOf(spec, "config").font = options.font;
  setFontSize(spec, options);
  layOut(spec, options);
  return spec;
}
