// TCGA barcodes. TCGA-OR-A5J1 is a patient, and in TCGA-OR-A5J1-01A the 01 is the kind of sample: 01 to 09 are tumours, of which 01
// is the primary one, and 10 to 19 are normal tissue. R turns the hyphens into dots.

import { indices } from "../numeric/vectors.ts";
import type { Id } from "./ids.ts";

export type Tissue = "tumour" | "normal";

export interface Barcode {
  readonly patient: string;
  /** Absent from a patient's barcode. */
  readonly sample?: number;
}

export function parseBarcode(id: Id): Barcode | undefined {
  const found = /^(TCGA)[-._](\w\w)[-._]([a-z0-9]{4})(?:[-._](\d\d)[a-z]?(?:[-._].*)?)?$/i.exec(String(id));
  if (!found) return undefined;
  return {
    patient: found.slice(1, 4).join("-").toUpperCase(),
    sample: found[4] === undefined ? undefined : Number(found[4]),
  };
}

/** Whether two tables name the same people in different ways, as samples and as patients. */
export function mixesBarcodes(idsByTable: readonly (readonly Id[])[]): boolean {
  const forms = idsByTable.map((ids) => {
    const barcode = ids.find(parseBarcode);
    return barcode === undefined ? undefined : String(barcode).replace(/[a-z0-9]/gi, "x");
  });
  return !forms.includes(undefined) && new Set(forms).size > 1;
}

function tissueOf(sample: number): Tissue | "control" {
  return sample < 10 ? "tumour" : sample < 20 ? "normal" : "control";
}

/** The row of each patient's sample of this tissue, and why each other row is left out. Of several, the lowest barcode is taken. */
export function samplesByPatient(
  ids: readonly Id[],
  tissue: Tissue,
): { rows: Map<string, number>; leftOut: { id: Id; reason: string }[] } {
  const rows = new Map<string, number>();
  const leftOut = [];
  const codes = ids.map(parseBarcode);
  const patientOf = (i: number): string => codes[i]?.patient ?? String(ids[i]);
  for (const i of indices(ids.length).sort(
    (a, b) => Number(String(ids[a]) > String(ids[b])) - Number(String(ids[a]) < String(ids[b])),
  )) {
    const sample = codes[i]?.sample;
    if (sample !== undefined && tissueOf(sample) !== tissue)
      leftOut.push({ id: ids[i], reason: `a ${tissueOf(sample)} sample` });
    else if (rows.has(patientOf(i)))
      leftOut.push({ id: ids[i], reason: `a further ${tissue} sample of its patient` });
    else rows.set(patientOf(i), i);
  }
  return { rows: new Map([...rows].sort(([, a], [, b]) => a - b)), leftOut };
}
