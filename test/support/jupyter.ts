import { spawnSync } from "node:child_process";
import { need, onPath, scratchFolder, survlab } from "./programs.ts";

/** A Python that has these modules, and an environment in which Jupyter knows only our kernel. Debian's Python may not be first on the PATH. */
export function jupyterWith(context, ...modules) {
  const hasModules = (python) =>
    spawnSync(python, [
      "-c",
      `import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ${JSON.stringify(modules)})))`,
    ]).status === 0;
  const python = need(context, onPath("python3").find(hasModules), `Python with ${modules.join(" and ")}`);
  const home = scratchFolder();
  const env = {
    ...process.env,
    JUPYTER_DATA_DIR: home,
    JUPYTER_CONFIG_DIR: home,
    JUPYTER_RUNTIME_DIR: home,
    PYTHONDONTWRITEBYTECODE: "1",
  };
  survlab(["install"], { env });
  return { python, env, home };
}
