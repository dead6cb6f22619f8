import { packageFile } from "../base/files.ts";
import { taskRules, type TaskOptions } from "../base/host.ts";
import { checkOptions, conventionRules } from "../base/options.ts";
import { readTable } from "../frame/read/read-table.ts";
import { tableNotes, type Table } from "../frame/table.ts";
import { labelColumns, type ColumnDescription } from "../frame/verbs/label-columns.ts";
import { loadCoxmos } from "./coxmos.ts";

/** The order of the levels in R's survival package, which decides the reference. */
const R_LEVELS: Record<string, Record<string, ColumnDescription>> = {
  veteran: { celltype: { levels: ["squamous", "smallcell", "adeno", "large"] } },
  pbc: { sex: { levels: ["m", "f"] } },
  pbcseq: { sex: { levels: ["m", "f"] } },
  colon: { rx: { levels: ["Obs", "Lev", "Lev+5FU"] } },
  rotterdam: { size: { levels: ["<=20", "20-50", ">50"] } },
};

export interface DatasetOptions {
  /** `"r"` gives the levels of text columns the order that they have in R, and so its reference levels. Default: they are sorted. */
  conventions?: "survlab" | "r";
}

async function bundled(name: string, options?: DatasetOptions): Promise<Table> {
  const { conventions } = checkOptions(`datasets.${name}`, options, conventionRules);
  const table = await readTable(packageFile("lib", "datasets", "data", `${name}.csv`));
  // How a bundled file was read is no news to the user.
  tableNotes.delete(table);
  return conventions === "r" ? labelColumns(table, R_LEVELS[name] ?? {}) : table;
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

  /**
   * Advanced lung cancer, from the North Central Cancer Treatment Group: 228 patients. `time` is in days, and
   * `status` is 1 for censored and 2 for dead; `sex` is 1 for male. Several columns have missing cells. From
   * R's survival package (LGPL ≥ 2).
   *
   * @example
   * const lung = await datasets.lung();
   */
  lung: (options?: DatasetOptions): Promise<Table> => bundled("lung", options),

  /**
   * The Veterans' Administration trial of two treatments for lung cancer: 137 patients. `time` is in days,
   * `status` is 1 for dead, and `karno` is the Karnofsky performance score. From R's survival package (LGPL ≥
   * 2).
   *
   * @example
   * const veteran = await datasets.veteran();
   */
  veteran: (options?: DatasetOptions): Promise<Table> => bundled("veteran", options),

  /**
   * Primary biliary cholangitis at the Mayo Clinic: 418 patients, of whom the first 312 were in a trial.
   * `time` is in days, and `status` is 0 for censored, 1 for transplanted and 2 for dead. From R's survival
   * package (LGPL ≥ 2).
   *
   * @example
   * const pbc = await datasets.pbc();
   */
  pbc: (options?: DatasetOptions): Promise<Table> => bundled("pbc", options),

  /**
   * The 1,945 visits of the 312 trial patients of `pbc`. `day` is the day of the visit; `futime` and `status`
   * are the patient's outcome. From R's survival package (LGPL ≥ 2).
   *
   * @example
   * const pbcseq = await datasets.pbcseq();
   */
  pbcseq: (options?: DatasetOptions): Promise<Table> => bundled("pbcseq", options),

  /**
   * A trial of adjuvant chemotherapy for colon cancer: 929 patients with two rows each, where `etype` is 1
   * for recurrence and 2 for death. `time` is in days, and `rx` is the treatment. From R's survival package
   * (LGPL ≥ 2).
   *
   * @example
   * const colon = await datasets.colon();
   */
  colon: (options?: DatasetOptions): Promise<Table> => bundled("colon", options),

  /**
   * Primary breast cancer in the Rotterdam tumour bank: 2,982 patients. `rtime` and `recur` give recurrence,
   * and `dtime` and `death` give death, in days. From R's survival package (LGPL ≥ 2).
   *
   * @example
   * const rotterdam = await datasets.rotterdam();
   */
  rotterdam: (options?: DatasetOptions): Promise<Table> => bundled("rotterdam", options),

  /**
   * Node-positive breast cancer in a trial of the German Breast Cancer Study Group: 686 patients. `rfstime`
   * is the days to recurrence, death or last contact, and `status` is 1 for either event. From R's survival
   * package (LGPL ≥ 2).
   *
   * @example
   * const gbsg = await datasets.gbsg();
   */
  gbsg: (options?: DatasetOptions): Promise<Table> => bundled("gbsg", options),

  /**
   * The Stanford heart transplant programme: 103 patients in 172 (`start`, `stop`] rows, since `transplant`
   * changes during follow-up. `age` is in years less 48. From R's survival package (LGPL ≥ 2).
   *
   * @example
   * const heart = await datasets.heart();
   */
  heart: (options?: DatasetOptions): Promise<Table> => bundled("heart", options),

  /**
   * The example data of the R package Coxmos: 150 breast cancer patients of The Cancer Genome Atlas (CC BY 4.0). It is not
   * bundled. Its files are looked for in the folder that SURVLAB_DATA names, then in your cache, and are otherwise
   * downloaded into the cache (1 MB) and checked.
   *
   * @example
   * // Needs the network, the first time.
   * const { proteomic, mirna, outcome } = await datasets.coxmos();
   */
  async coxmos(options?: TaskOptions): Promise<{ proteomic: Table; mirna: Table; outcome: Table }> {
    return loadCoxmos(checkOptions("datasets.coxmos", options, taskRules));
  },
};
