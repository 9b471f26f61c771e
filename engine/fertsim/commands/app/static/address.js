// The plan is a flat table of texts, which lives in the address after the #. form.py checks it.

const NEW_PLAN = JSON.parse(document.body.dataset.newPlan);
const VIEW = ["step", "tab", "chart", "year", "place"];
const listeners = [];
let lastEdit = null; // the field whose edits still share one entry of the history
let unwritten = null;

const inAddress = () => ({ ...NEW_PLAN, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) });
export let plan = inAddress();

export const without = (values, keys) =>
  Object.fromEntries(Object.entries(values).filter(([key]) => !keys.includes(key)));
// What decides the answer, as against how it is shown.
export const question = () => JSON.stringify(Object.entries(without(plan, VIEW)).sort());
export const onChange = (listener) => listeners.push(listener);

function write(method) {
  clearTimeout(unwritten);
  unwritten = null;
  history[method](null, "", `#${new URLSearchParams(plan)}`);
}

export function endEdit() {
  if (unwritten) write("replaceState");
  lastEdit = null;
}

// Replaces the plan. `field` names the control, so that one drag of a slider is one step of Back.
export function setPlan(values, field = null) {
  const goesOn = field !== null && field === lastEdit;
  if (!goesOn) endEdit();
  plan = { ...NEW_PLAN, ...values };
  if (!goesOn) write("pushState");
  else unwritten ??= setTimeout(write, 350, "replaceState"); // Safari allows only 100 in 30 seconds
  lastEdit = field;
  for (const listener of listeners) listener();
}

// Changes some keys. A key that is empty is taken out, unless every plan needs it.
export function change(changes, field = null) {
  const entries = Object.entries({ ...plan, ...changes });
  setPlan(Object.fromEntries(entries.filter(([key, value]) => value !== "" || key in NEW_PLAN)), field);
}

export function parsed(key, otherwise) {
  try {
    return JSON.parse(plan[key]) ?? otherwise;
  } catch {
    return otherwise; // the server says that it is damaged
  }
}

addEventListener("popstate", () => {
  clearTimeout(unwritten);
  unwritten = lastEdit = null;
  plan = inAddress();
  write("replaceState");
  for (const listener of listeners) listener();
});
write("replaceState"); // so that a copied link has its years
