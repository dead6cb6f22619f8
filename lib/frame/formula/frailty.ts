// frailty(centre) and (1 | centre): a random effect that the rows of a group share.
import { aliasOf, checkOptions, is, withSynonyms, type Rules } from "../../base/options.ts";
import { operandsOf, settingsOf } from "./constants.ts";
import type { Scope } from "./scope.ts";
import { deparse, failAt, labelOf, type ChainNode, type Node } from "./syntax.ts";

interface FrailtySettings {
  readonly distribution?: "gamma" | "gaussian";
  /** The variance, where it is fixed. */
  readonly theta?: number;
  /** The degrees of freedom that theta is to give. */
  readonly df?: number;
  /** Takes R's short cut for the variances: the groups' information counts as diagonal. */
  readonly sparse?: boolean;
}

export interface FrailtyTerm extends FrailtySettings {
  readonly distribution: "gamma" | "gaussian";
  /** What the groups are the values of. */
  readonly expression: string;
  readonly label: string;
}

export const FRAILTY_CALLS = ["frailty", "frailty.gamma", "frailty.gaussian"];

const distributionRule = withSynonyms(is.oneOf("gamma", "gaussian"), { gauss: "gaussian" });
const rules: Rules<FrailtySettings & { dist?: string }> = {
  distribution: distributionRule,
  dist: aliasOf("distribution", distributionRule),
  theta: is.number({ min: 0, max: 100 }),
  df: is.number({ above: 0 }),
  sparse: is.boolean,
};

/** R's coxph reads (1 | centre) as a logical or, and fits no effect of the centre at all. */
function isBar(node: Node): node is ChainNode {
  if (node.kind !== "chain" || node.operators[0][0] !== "|") return false;
  const [left] = node.operands;
  const first = left.kind === "chain" && left.operators[0] === "+" ? left.operands[0] : left;
  return first.kind === "literal" && typeof first.value === "number";
}

export const isFrailty = (node: Node): boolean =>
  isBar(node) || (node.kind === "call" && FRAILTY_CALLS.includes(node.name));

function readBar(node: ChainNode): [Node, FrailtySettings] {
  const [left, group] = node.operands;
  const isNested = group.kind === "chain";
  if (node.operands.length > 2 || left.kind !== "literal" || left.value !== 1 || isNested)
    failAt(
      node,
      "The only random effect is an intercept for one grouping, as in (1 | centre). Random slopes and nested groups are not covered.",
    );
  return [group, { distribution: "gaussian" }];
}

function readCall(call: Node & { kind: "call" }): [Node, FrailtySettings] {
  const given = settingsOf(call, rules, ["distribution"]);
  const settings = checkOptions(`${call.name}()`, given, rules);
  if (settings.theta !== undefined && settings.df !== undefined)
    failAt(call, "Give frailty() either theta or df, not both.");
  const distribution = call.name === "frailty.gaussian" ? "gaussian" : settings.distribution;
  return [operandsOf(call)[0], { ...settings, distribution }];
}

/** `node` is one that `isFrailty`. */
export function readFrailty(node: Node, scope: Scope): FrailtyTerm {
  const [group, settings] = node.kind === "call" ? readCall(node) : readBar(node as ChainNode);
  if (!scope.surroundings.frailty) {
    const name = deparse(group);
    failAt(
      node,
      `Only coxph and causeSpecificCox take a frailty. Here, try cluster(${name}) for robust errors or strata(${name}); in survPen, rd(${name}) is a frailty.`,
    );
  }
  return {
    ...settings,
    distribution: settings.distribution ?? "gamma",
    expression: scope.expression(group),
    label: `frailty(${labelOf(group)})`,
  };
}
