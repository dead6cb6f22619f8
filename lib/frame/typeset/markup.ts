import { DomUtils, ElementType, parseDocument } from "htmlparser2";

export type MarkupNode = ReturnType<typeof parseDocument>["children"][number];
export type MarkupElement = ReturnType<typeof DomUtils.findAll>[number];

export const { textContent } = DomUtils;

export function parseMarkup(markup: string, { isXml = false } = {}): MarkupNode[] {
  return parseDocument(markup, { xmlMode: isXml, withStartIndices: true, withEndIndices: true }).children;
}

export function isElement(node: MarkupNode): node is MarkupElement {
  return ElementType.isTag(node);
}

export function classesOf({ attribs }: MarkupElement): string[] {
  return (attribs.class ?? "").split(/\s+/);
}

/** The value of a property in the element's own style. */
export function styleOf({ attribs }: MarkupElement, property: string): string | undefined {
  return new RegExp(`(?:^|;)\\s*${property}\\s*:\\s*([^;]+)`).exec(attribs.style ?? "")?.[1].trim();
}

export function findElement(nodes: MarkupNode[], name: string): MarkupElement | undefined {
  return DomUtils.findOne((element) => element.name === name, nodes) ?? undefined;
}
