// Saves and opens plans, uploads provinces and surveys, and downloads results.

import { change, endEdit, onChange, parsed, plan, setPlan } from "./address.js";
import { all, ask, byId, say, saveFile, showMistake, showParagraphs, showProgress } from "./dom.js";

const FORMAT = 1; // of a saved plan
const LARGEST_PLAN = 1e6; // bytes
const uploading = {};

// Calls `read` with each file that is chosen, even if it is the same one again.
function onFile(input, read) {
  input.addEventListener("change", () => {
    const [file] = input.files;
    if (file) read(file).finally(() => (input.value = ""));
  });
}

async function savedIn(file) {
  if (file.size > LARGEST_PLAN) return {};
  const bytes = new Uint8Array(await file.arrayBuffer());
  try {
    return JSON.parse(new TextDecoder(bytes[0] === 0xff ? "utf-16" : "utf-8", { fatal: true }).decode(bytes)) ?? {};
  } catch {
    return {};
  }
}

async function openPlan(file) {
  const { fertsim_plan: format, ...values } = await savedIn(file);
  if (format !== FORMAT) return showMistake("plan", say(format > FORMAT ? "newer_plan" : "no_plan", file));
  const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  setPlan(Object.fromEntries(Object.entries(values).map(([key, value]) => [key, asText(value)])));
}

export function showUploads() {
  const said = {
    provinces: () => say("provinces", { count: Object.keys(parsed("provinces", {})).length }),
    survey: () => say("survey", parsed("survey", {})),
  };
  for (const [kind, words] of Object.entries(said)) {
    if (uploading[kind]) continue;
    byId(`${kind}-status`).textContent = plan[kind] ? words() : "";
    byId(`${kind}-remove`).hidden = !plan[kind];
    if (!plan[kind]) showParagraphs(`${kind}-notes`, []);
  }
  if (plan.survey) byId("own-survey").open = true;
}

async function upload(kind, file) {
  const limit = Number(byId(`${kind}-file`).dataset.limit);
  showMistake(kind, file.size > limit ? say("too_large", { size: limit / 1e6 }) : "");
  if (file.size > limit) return;
  uploading[kind]?.abort();
  const { signal } = (uploading[kind] = new AbortController());
  const { country } = plan;
  const progress = (share) => {
    byId(`${kind}-status`).textContent = say(share ? "fitting" : "reading");
    showProgress(`${kind}-progress`, share);
  };
  progress(0);
  const reply = await ask(kind, file, { signal, progress, query: { name: file.name, country } })
    .catch(() => ({ mistakes: { [kind]: say("stopped") } }));
  if (signal.aborted) return;
  uploading[kind] = null;
  showProgress(`${kind}-progress`);
  if (reply.mistakes) showMistake(kind, Object.values(reply.mistakes)[0]);
  else if (country === plan.country) change({ [kind]: reply.value });
  showParagraphs(`${kind}-notes`, reply.notes ?? []);
  showUploads();
}

async function download(button) {
  button.disabled = true;
  showMistake("download", "");
  byId("download-status").textContent = say("preparing");
  const reply = await ask(button.id, JSON.stringify(plan)).catch(() => ({ mistakes: { plan: say("stopped") } }));
  button.disabled = false;
  byId("download-status").textContent = "";
  if (reply.mistakes) showMistake("download", Object.values(reply.mistakes)[0]);
  else saveFile(reply.name, Uint8Array.from(atob(reply.base64), (each) => each.charCodeAt(0)));
}

for (const kind of ["provinces", "survey"]) {
  onFile(byId(`${kind}-file`), (file) => upload(kind, file));
  byId(`${kind}-remove`).addEventListener("click", () => change({ [kind]: "" }));
}
for (const button of all(".download button")) button.addEventListener("click", () => download(button));
for (const button of all(".language")) {
  button.addEventListener("click", () => {
    endEdit();
    location.search = new URLSearchParams({ language: button.value });
  });
}
onFile(byId("open"), openPlan);
byId("new").addEventListener("click", () => setPlan({}));
byId("save").addEventListener("click", () => {
  saveFile(`fertsim-${plan.country}-plan.json`, JSON.stringify({ fertsim_plan: FORMAT, ...plan }, null, 2));
});
onChange(showUploads);
