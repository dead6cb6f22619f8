/** The palette of Okabe and Ito, which colour-blind readers can tell apart. Yellow comes last, as it is faint on white. */
export const PALETTE = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#333333",
  "#c9bd2b",
];

/** For a ninth category and on: Paul Tol's muted and dark colours. So many cannot all be told apart, so lines also get `DASHES`. */
export const MORE_COLORS = [
  "#332288",
  "#cc6677",
  "#117733",
  "#aa4499",
  "#999933",
  "#44aa99",
  "#882255",
  "#8c959f",
  "#6699cc",
  "#ee8866",
  "#225555",
  "#663333",
  "#bb99dd",
  "#77bb41",
  "#222255",
  "#aa7744",
];

/** One for each round of as many lines as the palette has colours. */
export const DASHES = [
  [1, 0],
  [7, 3],
  [2, 2],
];

export const COLORS = {
  primary: PALETTE[0],
  accent: PALETTE[1],
  text: "#1f2328",
  muted: "#59636e",
  rule: "#8c959f",
  grid: "#e8ebee",
  band: "#f3f5f7",
};

/** Censored, then event. */
export const STATUS_COLORS = [PALETTE[5], PALETTE[1]];

/** These fonts have the same widths, so a layout computed for one fits all. */
export const FONT = "Arial, Helvetica, Arimo, 'Liberation Sans', sans-serif";

export const FONT_SIZE = 12;
export const WIDTH = 520;
export const HEIGHT = 280;

/** Vega cuts a longer label at its end. Charts shorten theirs first, so that what tells them apart stays. */
const LABEL_LIMIT = 760;

const guideText = {
  labelFontSize: FONT_SIZE - 1,
  labelColor: COLORS.text,
  titleFontSize: FONT_SIZE,
  titleColor: COLORS.text,
  titleFontWeight: "normal",
};

export const THEME = {
  font: FONT,
  // An opaque background keeps a chart readable on a dark page.
  background: "#ffffff",
  padding: 12,
  view: { stroke: null },
  title: {
    anchor: "start",
    frame: "bounds",
    fontSize: 14,
    color: COLORS.text,
    subtitleColor: COLORS.muted,
    subtitleFontSize: FONT_SIZE - 1,
    subtitlePadding: 5,
    offset: 12,
  },
  axis: {
    ...guideText,
    domainColor: COLORS.rule,
    tickColor: COLORS.rule,
    gridColor: COLORS.grid,
    titlePadding: 8,
    labelLimit: LABEL_LIMIT,
  },
  legend: {
    ...guideText,
    orient: "top",
    labelLimit: LABEL_LIMIT,
    titleLimit: LABEL_LIMIT,
    symbolOpacity: 1,
    offset: 8,
  },
  header: {
    labelFontSize: FONT_SIZE,
    labelColor: COLORS.text,
    titleFontSize: FONT_SIZE,
    titleColor: COLORS.text,
  },
  text: { fontSize: FONT_SIZE, color: COLORS.text },
  mark: { color: COLORS.primary },
  range: { category: PALETTE, diverging: { scheme: "blueorange" } },
};
