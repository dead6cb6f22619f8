import type { Output, OutputSink } from "../execution/outputs.ts";

type Displayed = Extract<Output, { data: unknown }>;

export function isProgressBar(output: Output): boolean {
  return (
    "metadata" in output &&
    (output.metadata as { survlab?: { progress?: boolean } }).survlab?.progress === true
  );
}

/** Keeps outputs as a front end would: it joins text, updates displays in place, and clears. */
export class Recorder {
  private readonly displays = new Map<string, Displayed>();

  sinkFor(outputs: Output[]): OutputSink {
    let clearFirst = false;
    return (received) => {
      if (received.output_type === "update_display_data") {
        const shown = this.displays.get(received.transient!.display_id);
        return void (
          shown && Object.assign(shown, structuredClone({ data: received.data, metadata: received.metadata }))
        );
      }
      const clearsNow = received.output_type === "clear_output" ? !received.wait : clearFirst;
      if (clearsNow) outputs.length = 0;
      clearFirst = received.output_type === "clear_output" && received.wait;
      const last = outputs.at(-1);
      if (received.output_type === "clear_output") return;
      if (received.output_type === "stream" && last?.output_type === "stream" && last.name === received.name)
        return void (last.text += received.text);
      // A copy, so that it stays as it was shown. A display's id lives only as long as its kernel, and is not stored.
      const { transient, ...output } = JSON.parse(JSON.stringify(received));
      if (transient) this.displays.set(transient.display_id, output);
      outputs.push(output);
    };
  }
}
