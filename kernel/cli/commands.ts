import type { Command } from "./command.ts";

const location: Command["flags"] = {
  user: { type: "boolean", help: "for you alone (the default)" },
  prefix: {
    type: "string",
    value: "DIR",
    help: "under DIR/share/jupyter, as for a conda or virtual environment",
  },
};

const memory: Command["flags"] = {
  memory: {
    type: "string",
    value: "GIB",
    help: "the size of the heap (default: three quarters of the memory)",
  },
};

export const commands: Command[] = [
  {
    name: "run",
    operands: ["NOTEBOOK"],
    summary: "Run an .ipynb or percent-format .ts notebook into a report",
    flags: {
      out: {
        type: "string",
        short: "o",
        multiple: true,
        value: "FILE",
        help: "an .html, .docx or .pdf report, or an executed .ipynb; may be repeated (default: NOTEBOOK's name with .html)",
      },
      param: {
        type: "string",
        short: "p",
        multiple: true,
        value: "NAME=VALUE",
        help: 'override a variable of the cell tagged "parameters"; may be repeated',
      },
      timeout: { type: "string", value: "SECONDS", help: "fail a cell that runs for longer" },
      "allow-errors": { type: "boolean", help: "go on after a failing cell, and exit with 0" },
      "hide-code": { type: "boolean", help: "leave the code out of the report" },
      "hide-ids": {
        type: "boolean",
        help: "put aliases in place of patient ids, in the report and the notebook",
      },
      quiet: { type: "boolean", help: "do not print progress" },
      ...memory,
    },
    run: async ([path], flags) => (await import("./run.ts")).run(path, flags),
  },
  {
    name: "lab",
    operands: ["[NOTEBOOK]"],
    summary: "Register the kernel, and open JupyterLab or Notebook",
    flags: memory,
    run: async ([path], flags) => (await import("./lab.ts")).lab(path, flags),
  },
  {
    name: "init",
    operands: ["[FOLDER]"],
    summary: "Copy the tutorials into a folder (default: this one)",
    run: async ([folder = "."]) => (await import("./init.ts")).init(folder),
  },
  {
    name: "install",
    operands: [],
    summary: "Register the kernel with Jupyter and VS Code",
    flags: { ...location, ...memory },
    run: async (_, flags) => (await import("./install.ts")).install(flags),
  },
  {
    name: "uninstall",
    operands: [],
    summary: "Remove the kernel from Jupyter and VS Code",
    flags: location,
    run: async (_, flags) => (await import("./install.ts")).uninstall(flags),
  },
  {
    name: "doctor",
    operands: [],
    summary: "Check the installation, and name what is missing",
    run: async () => (await import("./doctor.ts")).doctor(),
  },
  {
    name: "worker",
    operands: [],
    summary: "Take tuning tasks from a Redis server, as one machine of a cluster",
    flags: {
      redis: { type: "string", value: "URL", help: "the server (default: SURVLAB_REDIS_URL)" },
      threads: { type: "string", value: "COUNT", help: "how many tasks to run at once (default: all cores)" },
    },
    run: async (_, flags) => (await import("./worker.ts")).worker(flags),
  },
  {
    name: "kernel",
    operands: ["CONNECTION_FILE"],
    summary: "Serve a Jupyter connection",
    unlisted: true,
    run: async ([file]) => (await import("../jupyter/start.ts")).startKernel(file),
  },
];
