/** Packages that always come from the kernel, so that a notebook and the library share one copy. */
export const SHARED_PACKAGES = ["survlab", "arquero", "ml-matrix"];

/** Starts a specifier that carries what a cell imports and from where, as JSON. */
export const CELL_IMPORT = "survlab-cell:";
