import { processEngines } from "../shared/charts/process-engines.ts";
import { createCue } from "../shared/cue/evaluator.ts";
import type { AdmissionServices, CoreServices } from "../shared/delivery/state/services.ts";
import { builtinDefinitions } from "../shared/render/builtins.ts";
import { downloadsByWorker } from "../shared/worker/ask-downloads.ts";

/** Kept apart from the core services, so that the functions that need no CUE do not bundle it. */
export function admissionServices(core: CoreServices, cue = createCue()): AdmissionServices {
  return {
    ...core,
    cue,
    builtins: builtinDefinitions(cue),
    engines: processEngines(),
    openDownloads: (caller) => downloadsByWorker(core, caller),
  };
}
