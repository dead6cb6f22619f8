import { SurvlabError } from "../../base/errors.ts";
import type { Design } from "../../frame/formula/design.ts";
import type { Frame } from "../../frame/formula/frame.ts";
import { codesOf } from "../../frame/formula/terms/ordinary.ts";
import { indices } from "../../numeric/vectors.ts";
import { NO_SINGLE_PREDICTOR, type Subjects } from "../contract/cox/exposure.ts";
import { offsetOf } from "./problem.ts";
import type { CoxRecord } from "./record.ts";

export function subjectsOf(
  record: CoxRecord,
  design: Design,
  frame: Frame,
  frailties?: Float64Array,
): Subjects {
  const none = new Float64Array(frame.count);
  const columns = design.timed ? design.overTime(frame) : design.matrix(frame);
  return {
    count: frame.count,
    strata: record.strata ? codesOf(frame, record.strata) : none,
    offset:
      offsetOf(frame, record.offsets)?.map((value, i) => value - record.meanOffset + (frailties?.[i] ?? 0)) ??
      frailties ??
      none,
    columns(time, rows) {
      if (typeof columns !== "function") return columns;
      if (time !== undefined) return columns(rows ?? indices(frame.count), { time });
      throw new SurvlabError(NO_SINGLE_PREDICTOR);
    },
  };
}
