import { SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { searchedBlocks, type BlockDetails } from "../../models/pipeline/choices.ts";
import { PipelineModel } from "../../models/pipeline/pipeline-model.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { shortLabels } from "../labels.ts";
import {
  chartRules,
  EXACT,
  inline,
  panelTitle,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { HEIGHT, WIDTH } from "../theme.ts";
import { AXIS_TITLES, ring, valueScale } from "../tuning.ts";

const CAUTION = "These are training figures, which favour more variables.";

/**
 * The search of "splsdrcox", "splsdacox" or their multiblock forms for the number of variables in each component,
 * with the chosen number ringed.
 *
 * @example
 * plotVariableSearch(fitModel(train.X, train.Y, { method: "splsdrcox", components: 2, maxVariables: 50 }));
 */
export function plotVariableSearch(model: Model, options?: ChartOptions): Chart {
  checkModel(model, "The first argument of plotVariableSearch");
  const { title = "Search for the number of variables" } = checkOptions(
    "plotVariableSearch",
    options,
    chartRules,
  );
  const searches = model instanceof PipelineModel ? searchedBlocks(model.record) : [];
  if (searches.length === 0)
    throw new SurvlabError(
      'This model made no search for the number of variables. Fit "splsdrcox" or "splsdacox" without the option variables.',
    );
  const ringed = ({ variables }: Partial<BlockDetails>): string =>
    `Ringed: ${plural(variables!, "variable")}.`;
  if (searches[0].block === undefined)
    return styled(
      {
        title: titled(title, `${ringed(searches[0])} ${CAUTION}`),
        ...searchPanel(searches[0], WIDTH),
      },
      options,
    );
  return styled(
    {
      title: titled(
        title,
        `${model.abilities.linearMap?.().links ? "Each point is the best over the other blocks' numbers. " : ""}${CAUTION}`,
      ),
      concat: searches.map((one) => ({
        title: panelTitle(shortLabels([one.block!])[0], ringed(one)),
        ...searchPanel(one, WIDTH / 2),
      })),
      columns: 3,
      spacing: 28,
      resolve: { scale: { y: "shared" } },
    },
    options,
  );
}

function searchPanel({ search, variables }: Partial<BlockDetails>, width: number): Spec {
  const { tried, metric } = search!;
  const rows = tried.filter(({ value }) => !Number.isNaN(value));
  const title = AXIS_TITLES[metric].replace("Out-of-fold", "Training");
  const axis = { grid: false, format: EXACT, tickMinStep: 1, tickCount: Math.round(width / 65) };
  return {
    width,
    height: HEIGHT,
    encoding: {
      x: quantitative("variables", "Variables in each component", { scale: valueScale.scale, axis }),
      y: quantitative("value", title, valueScale),
    },
    layer: [
      {
        data: inline(thin(rows, 500)),
        mark: { type: "line", point: { size: 40 }, strokeWidth: 1.5 },
        encoding: { tooltip: tooltip({ variables: "Variables", value: title }) },
      },
      { data: inline(rows.filter((row) => row.variables === variables)), mark: ring },
    ],
  };
}
