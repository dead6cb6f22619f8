import { describe, expect, onTestFinished, test } from "vitest";
import { KernelClient } from "../support/kernel-client.js";
import { sharedKernel } from "../support/kernel.ts";

const { kernel, run } = await sharedKernel();
const typesOf = ({ published }) => published.map(({ type }) => type);

test("a cell publishes its input, streams and result in order", async () => {
  const result = await kernel.execute("console.log('out'); console.error('err'); 6 * 7");
  expect(typesOf(result)).toEqual([
    "status",
    "execute_input",
    "stream",
    "stream",
    "execute_result",
    "status",
  ]);
  expect([result.text, result.published[3].content.name]).toEqual(["out\nerr\n42", "stderr"]);
  expect(result.published[4].content.execution_count).toBe(result.reply.execution_count);
});

test("a silent cell shows nothing and is not counted; user expressions are answered one by one", async () => {
  const { reply: before } = await kernel.execute("");
  const silent = await kernel.execute("const quiet = 2; console.log('x'); quiet", {
    silent: true,
    user_expressions: { good: "quiet + 1", bad: "nothing" },
  });
  expect(typesOf(silent)).toEqual(["status", "status"]);
  expect(silent.reply).toMatchObject({
    execution_count: before.execution_count,
    user_expressions: { good: { status: "ok", data: { "text/plain": "3" } }, bad: { status: "error" } },
  });
});

test("a failure aborts the queued cells, unless stop_on_error is false, and never a later one", async () => {
  const statuses = (options) =>
    Promise.all(
      ["throw new Error('x')", "1", "2"]
        .map((code) => kernel.submit(code, options))
        .map(async (id) => (await kernel.replyTo(id)).status),
    );
  expect(await statuses()).toEqual(["error", "aborted", "aborted"]);
  expect(await statuses({ stop_on_error: false })).toEqual(["error", "ok", "ok"]);
});

test("10,000 printed lines arrive in order", async () => {
  expect(await run("for (let i = 0; i < 10_000; i++) console.log(i)")).toBe(
    Array.from({ length: 10_000 }, (_, i) => `${i}\n`).join(""),
  );
});

test("displays keep their place among streams, update in place, and clear", async () => {
  const result = await kernel.execute(
    "const { outcome } = await datasets.acc();\ndisplay(plotEvents(outcome)); console.log('after');\nconst shown = display(1); shown.update(2); clearOutput({ wait: true }); display.html('<b>x</b>')",
  );
  expect(typesOf(result).slice(2, -1)).toEqual([
    "display_data",
    "stream",
    "display_data",
    "update_display_data",
    "clear_output",
    "display_data",
    "update_display_data",
  ]);
  expect(result.published[5].content.transient).toEqual(result.published[4].content.transient);
});

test("tuning shows one progress bar that ends full", async () => {
  const { published } = await kernel.execute(
    "const { rna, outcome } = await datasets.acc();\nconst tuned = await tuneModel(rna, outcome, { method: 'coxEN', runs: 1, folds: 3 });",
  );
  const bars = published.filter(({ content }) => content.transient);
  expect(bars.map(({ type }) => type)).toEqual([
    "display_data",
    ...bars.slice(1).map(() => "update_display_data"),
  ]);
  expect(bars.at(-1).content.data["text/plain"]).toMatch(/: (\d+) of \1$/);
});

test("input asks the client, and fails where it cannot", async () => {
  const id = kernel.submit("await input('Name?', { password: true })", { allow_stdin: true });
  expect(
    (await kernel.until(({ parent, type }) => parent === id && type === "input_request")).content,
  ).toEqual({ prompt: "Name?", password: true });
  kernel.send("input_reply", { value: "Zoë" }, { channel: "stdin" });
  expect((await kernel.resultOf(id)).text).toBe("'Zoë'");
  expect((await kernel.execute("await input()")).text).toContain("needs someone to answer");
});

test("history and comms", async () => {
  await run("'history' + 1", "'history' + 2", "'history' + 1");
  const inputs = async (query) =>
    (await kernel.request("history_request", query)).history.map((entry) => entry[2]);
  expect(await inputs({ hist_access_type: "tail", n: 1, output: true })).toEqual([
    ["'history' + 1", "'history1'"],
  ]);
  expect(await inputs({ hist_access_type: "search", pattern: "'hist*+ ?", unique: true })).toEqual([
    "'history' + 2",
    "'history' + 1",
  ]);
  expect(await kernel.request("comm_info_request")).toEqual({ status: "ok", comms: {} });
});

test.each([
  ["const a = 1", "complete"],
  ["%time 1", "complete"],
  ["!ls -l", "complete"],
  ["%%bash\nls\n\n", "complete"],
  ["function f() {", "incomplete"],
  ["`open", "incomplete"],
  ["1 +", "incomplete"],
  ["/* note", "incomplete"],
  ["%%bash\nls", "incomplete"],
  ["const = )", "invalid"],
  ["%nothing", "invalid"],
])("is_complete: %j is %s", async (code, status) => {
  expect((await kernel.request("is_complete_request", { code })).status).toBe(status);
});

describe("at the cursor", () => {
  const at = (type, marked) =>
    kernel.request(type, { code: marked.replace("‸", ""), cursor_pos: [...marked].indexOf("‸") });

  test.each([
    ["fitMo‸", "fitModel", "fitMo"],
    ["'😀😀'; new Float64Array(1).findL‸", "findLast", "findL"],
    ["%pwd\nrna.numR‸", "numRows", "numR"],
    ["fitModel(rna, outcome, { method: 'coxEN', maxV‸ })", "maxVariables", "maxV"],
    ["fitModel(rna, outcome, { method: 'spls‸' })", "splsdrcox", "spls"],
    ["rna.select('ERB‸", "ERBB2", "ERB"],
    ["split.train.Y.filter((d) => d.ti‸)", "time", "ti"],
    ["%ti‸", "%timeit", "%ti"],
    ["%%f‸", "%%fit", "%%f"],
    ["%time fitMo‸", "fitModel", "fitMo"],
    ["%read t conn‸", "connection.json", "conn"],
    ["%%fit m rna outcome\nmethod: coxE‸", "coxEN", "coxE"],
    ["%%fit m rna outcome\nmethod: coxEN\nal‸", "alpha", "al"],
  ])("%j completes to %s", async (marked, match, replaced) => {
    await run("const { rna, outcome } = await datasets.acc(), split = splitTrainTest(rna, outcome);");
    const { matches, cursor_start, cursor_end } = await at("complete_request", marked);
    expect(matches).toContain(match);
    expect([...marked].slice(cursor_start, cursor_end).join("")).toBe(replaced);
  });

  test.each([
    ["fitMo‸del", "Fits a survival model"],
    ["splitTrainTest(‸", "Example:\nconst { rna, outcome }"],
    ["datasets.lung‸()", "Advanced lung cancer"],
    ["fitModel(null, null, { method: 'coxEN', alp‸ha: 1 })", "elastic-net mix"],
    ["progress‸Bar", "Shows a progress bar"],
    ["%timei‸t 1", "many times"],
  ])("%j has help", async (marked, help) => {
    expect((await at("inspect_request", marked)).data["text/plain"]).toContain(help);
  });

  test("an unknown name has none", async () => {
    expect(await at("inspect_request", "nothi‸ng")).toMatchObject({ status: "ok", found: false });
  });
});

describe("interrupts", () => {
  async function interrupt(code) {
    const id = kernel.submit(`const started = () => console.log("started");\n${code}`, { allow_stdin: true });
    await kernel.until(({ parent, type }) => parent === id && type === "stream");
    await kernel.sockets.hb.send("ping");
    expect(String(await kernel.sockets.hb.receive())).toBe("ping");
    expect((await kernel.request("interrupt_request", {}, { channel: "control" })).status).toBe("ok");
    return (await kernel.resultOf(id)).reply;
  }

  test("20 in a row end only their cells, wherever those are", async () => {
    await run(
      "let kept = 0; const { rna, outcome } = await datasets.acc();\nconst fit = () => fitModel(rna, outcome, { method: 'coxEN', minEpv: 1 }); const first = fit().logLik",
    );
    const stuck = [
      "started(); while (true) {}",
      "await 0; started(); while (true) {}",
      "started(); while (true) await 0;",
      "started(); await new Promise(() => {})",
      "await new Promise(() => setTimeout(() => { started(); while (true) {} }))",
      "started(); while (true) fit()",
      "started(); await tuneModel(rna, outcome, { method: 'coxEN', runs: 500 })",
      "started(); await input()",
      "!echo started; sleep 100",
      "started(); while (true) console.log('flood')",
    ];
    for (const code of [...stuck, ...stuck]) {
      const { status, ename, traceback } = await interrupt(`kept++;\n${code}`);
      expect([status, ename], code).toEqual(["error", "Interrupted"]);
      expect(traceback[1]).toContain("line 3");
    }
    expect(await run("[kept, fit().logLik === first]")).toBe("[ 20, true ]");
  });

  test("an interrupted cell does not wake up, and keeps what it had declared", async () => {
    await run("const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));");
    await interrupt("let ticks = 0; started();\nwhile (true) { try { await pause(5); } catch {} ticks++; }");
    expect(await run("const before: number = ticks; await pause(60); ticks - before")).toBe("0");
  });

  test("one with nothing running does no harm", async () => {
    await kernel.request("interrupt_request", {}, { channel: "control" });
    expect(await run("1")).toBe("1");
  });
});

test("wrong signatures and malformed messages are ignored, and stray errors are shown", async () => {
  const forged = kernel.send("execute_request", { code: "globalThis.forged = true" }, { key: "wrong" });
  const broken = ["{", "{}", "{}", "[]"];
  for (const channel of ["shell", "control", "stdin"])
    for (const frames of [["junk"], ["<IDS|MSG>", ""], ["<IDS|MSG>", kernel.sign(broken), ...broken]])
      kernel.sendFrames(channel, frames);
  kernel.send("unheard_of_request");
  expect((await kernel.request("execute_request", { code: 7 })).status).toBe("error");
  const text = await run(
    "Promise.reject(new Error('rejected')); setTimeout(() => { throw new Error('thrown') });\nawait new Promise((resolve) => setTimeout(resolve, 20))",
  );
  expect(text).toMatch(/Unhandled rejection: Error: rejected\nCell \d+, line 1[^]*Uncaught Error: thrown/);
  expect((await kernel.execute("process.exit(1)")).text).toContain("would end the kernel");
  expect((await kernel.execute("display.raw({ 'application/json': 1n })")).reply.status).toBe("error");
  expect(await run("'forged' in globalThis")).toBe("false");
  expect(kernel.received.filter(({ parent }) => parent === forged)).toEqual([]);
});

test.each([false, true])("shutdown with restart = %s ends the process, even in a loop", async (restart) => {
  const own = await (await KernelClient.start()).ready();
  onTestFinished(() => own.close());
  if (restart) own.submit("console.log('started'); while (true) {}");
  if (restart) await own.until(({ type }) => type === "stream");
  expect(await own.request("shutdown_request", { restart }, { channel: "control" })).toEqual({
    status: "ok",
    restart,
  });
  expect(await own.exited).toEqual([0, null]);
});
