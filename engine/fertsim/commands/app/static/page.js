// Asks the server whenever the plan changes: first for a quick look, and then for the full answer.

import { onChange, plan, question, without } from "./address.js";
import { showControls, showDefaults, showMistakes } from "./controls.js";
import { ask, byId, say, showProgress } from "./dom.js";
import { showUploads } from "./files.js";
import { drawCharts, showAnswer, showEvidence } from "./results.js";

// Milliseconds without a change, before the full answer is asked for. Provinces are slow to start and to stop.
const [PAUSE, PAUSE_WITH_PROVINCES] = [250, 800];
let slowWork = new AbortController();
let slowQuestion = null;
let answered = null; // the `wanted()` that is shown
let evidenceOf = null;
let busy = false;

const wanted = () => JSON.stringify(without(plan, ["step", "tab"]));
const needsEvidence = () => plan.tab === "evidence" && evidenceOf !== question();

function setState(state, words) {
  byId("results").dataset.state = state;
  byId("status").textContent = words;
  showProgress("progress");
}

// Shows a reply, and tells whether there is more to come.
function show(reply) {
  showMistakes(reply.mistakes ?? {});
  if (reply.mistakes) {
    setState("stopped", reply.mistakes.plan ? "" : say("mistakes"));
    return false;
  }
  showDefaults(reply);
  showAnswer(reply);
  if (reply.final) setState("final", say(reply.is_base ? "is_base" : "final"));
  else if (reply.figures) setState("rough", say("rough"));
  else setState("waiting", say("waiting"));
  return !reply.final;
}

// A first look is never abandoned, so a slider gives answers while it moves.
async function answer() {
  const [asked, body] = [wanted(), JSON.stringify(plan)];
  slowQuestion = question();
  const { signal } = (slowWork = new AbortController());
  const first = await ask("first", body);
  if (signal.aborted && (first.mistakes || first.final)) return;
  if (show(first)) {
    if (signal.aborted) return;
    await new Promise((resume) => {
      setTimeout(resume, plan.provinces ? PAUSE_WITH_PROVINCES : PAUSE);
      signal.addEventListener("abort", resume);
    });
    const progress = (share) => plan.provinces && showProgress("progress", share);
    show(await ask("answer", body, { signal, progress }));
  }
  answered = asked;
}

async function evidence() {
  const asked = question();
  byId("tab-evidence").classList.add("stale");
  const reply = await ask("evidence", JSON.stringify(plan), { signal: slowWork.signal });
  if (!reply.mistakes) showEvidence(reply);
  byId("tab-evidence").classList.toggle("stale", Boolean(reply.mistakes));
  evidenceOf = asked;
}

async function update() {
  drawCharts();
  if (question() !== slowQuestion) {
    slowWork.abort();
    answered = null;
    if (byId("title").textContent) setState("waiting", say("waiting"));
  }
  if (busy) return;
  busy = true;
  while (answered !== wanted() || needsEvidence()) {
    try {
      await (answered !== wanted() ? answer() : evidence());
    } catch (error) {
      if (error.name === "AbortError") continue;
      console.error(error);
      setState("stopped", say("stopped"));
      break;
    }
  }
  busy = false;
}

onChange(update);
addEventListener("pagehide", () => slowWork.abort());
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  slowQuestion = null; // Back has brought this page out of the browser's memory
  update();
});
showControls();
showUploads();
update();
