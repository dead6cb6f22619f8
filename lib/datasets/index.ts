import { packageFile } from "../base/files.ts";
import { readTable } from "../frame/read/read-table.ts";
import type { Table } from "../frame/table.ts";

function bundled(name: string): Promise<Table> {
  return readTable(packageFile("lib", "datasets", "data", `${name}.csv`));
}

/**
 * Example data. CREDITS.md gives the origin and licence of each set.
 *
 * @example
 * const { rna, outcome } = await datasets.acc();
 */
export const datasets = {
  /**
   * Adrenocortical carcinoma, from The Cancer Genome Atlas: 79 patients, 28 deaths. `rna` (198 genes) and `mirna`
   * (471 microRNAs) are log2(count + 1); `clinical` has age, sex and stage; `outcome` has days to death or last contact.
   * From miniACC in Bioconductor's MultiAssayExperiment (Artistic-2.0).
   *
   * @example
   * const { rna, mirna, clinical, outcome } = await datasets.acc();
   */
  async acc(): Promise<{ rna: Table; mirna: Table; clinical: Table; outcome: Table }> {
    const [rna, mirna, clinical, outcome] = await Promise.all(
      ["rna", "mirna", "clinical", "outcome"].map((part) => bundled(`acc-${part}`)),
    );
    return { rna, mirna, clinical, outcome };
  },
};
