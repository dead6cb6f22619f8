import { escapeHtml } from "../../../base/text.ts";

type Attributes = Record<string, string | number | undefined>;

/** An element. `content` is XML already, and attributes that are undefined are left out. */
export function tag(name: string, attributes: Attributes = {}, ...content: string[]): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escapeHtml(String(value))}"`)
    .join("");
  const inner = content.join("");
  return inner ? `<${name}${written}>${inner}</${name}>` : `<${name}${written}/>`;
}

/** Most of Word's properties are an element with one value. */
export function property(name: string, value: string | number): string {
  return tag(name, { [`${name.split(":")[0]}:val`]: value });
}

/** Word's lengths are twentieths of a point. */
export const twips = (points: number): number => Math.round(20 * points);

export function border(side: string, points: number, color = "000000", space = 0): string {
  return tag(`w:${side}`, {
    "w:val": "single",
    "w:sz": Math.round(8 * points),
    "w:space": space,
    "w:color": color,
  });
}

export function fontSize(points: number): string {
  return property("w:sz", Math.round(2 * points)) + property("w:szCs", Math.round(2 * points));
}
