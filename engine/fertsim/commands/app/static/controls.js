// Keeps the controls and the plan in step, in both directions.

import { change, endEdit, onChange, parsed, plan, setPlan, without } from "./address.js";
import { colourOf } from "./charts.js";
import { all, byId, element, language, say, showMistake } from "./dom.js";

const OF_A_POLICY = byId("controls").dataset.ofAPolicy.split(" ");
const CHANGES = OF_A_POLICY.filter((key) => !["by", "measure", "keep_lead", "raise_demand"].includes(key));
const COMMA_IS_DECIMAL = (1.5).toLocaleString(language).includes(",");
const DOUBTFUL = "?"; // put before a number that could be read in two ways, so that the server refuses it
let following = {}; // what each slider shows until it is moved
let typing = null;

// Turns what was typed, like 1,300.5 or 1 300,5, into a number as the address has it. The language's own decimal
// mark is trusted. The other mark may part thousands or decimals, and in 655,957 nothing says which.
function plainNumber(text) {
  const typed = text.replace(/[\s%]/g, "");
  const digits = COMMA_IS_DECIMAL ? typed.replace(/[.,]/g, (mark) => (mark === "," ? "." : ",")) : typed;
  if (/^[1-9]\d{0,2},\d{3}$/.test(digits)) return DOUBTFUL + typed;
  return /^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits) ? digits.replaceAll(",", "") : digits.replace(",", ".");
}

// Thousands are parted by spaces, so that a number has one reading when it is edited.
function localNumber(text, isYear) {
  if (isYear || text === "" || !Number.isFinite(Number(text))) return text.replace(DOUBTFUL, "");
  const parts = new Intl.NumberFormat(language, { maximumFractionDigits: 10 }).formatToParts(Number(text));
  return parts.map(({ type, value }) => (type === "group" ? " " : value)).join("");
}

function showControl(control) {
  const value = plan[control.name];
  if (control.type === "checkbox") {
    control.checked = value ? value === "yes" : control.defaultChecked;
  } else if (control.tagName === "SELECT") {
    if (!control.dataset.fromServer) control.value = value ?? control.options[0]?.value;
  } else if (control !== typing) {
    const kind = control.dataset.number;
    control.value = kind ? localNumber(value ?? "", kind === "year") : (value ?? "");
  }
  if (value && control.closest("details") && !control.dataset.seen) control.closest("details").open = true;
  control.dataset.seen = value ? "yes" : "";
}

function showSlider(slider) {
  const name = slider.dataset.for;
  const usual = following[name] ?? 0;
  slider.value = plan[name] ?? usual;
  byId(name).placeholder = localNumber(usual.toFixed(name === "goal" ? 1 : 0));
}

function showTabs(list) {
  const buttons = all("[role=tab]", list);
  const open = buttons.find((each) => each.value === plan[list.dataset.name] && !each.hidden) ?? buttons[0];
  for (const button of buttons) {
    button.setAttribute("aria-selected", button === open);
    button.tabIndex = button === open ? 0 : -1;
    byId(button.getAttribute("aria-controls")).hidden = button !== open;
  }
}

function keptPolicies() {
  const kept = parsed("kept", []);
  return Array.isArray(kept) ? kept.filter((each) => each?.name) : [];
}

const setKept = (kept) => change({ kept: kept.length ? JSON.stringify(kept) : "" });
const policyIn = (values) => Object.fromEntries(OF_A_POLICY.filter((key) => values[key]).map((key) => [key, values[key]]));

function showKept() {
  const kept = keptPolicies();
  const items = kept.map((policy, number) => {
    const [edit, remove] = [element("button", policy.name), element("button", "×")];
    edit.title = say("edit", policy);
    edit.onclick = () => setPlan({ ...without(plan, OF_A_POLICY), ...policyIn(policy) });
    remove.setAttribute("aria-label", (remove.title = say("remove", policy)));
    remove.onclick = () => setKept(kept.filter((each) => each !== policy));
    const item = element("li", edit, remove);
    item.style.setProperty("--colour", colourOf(number));
    return item;
  });
  const hadFocus = byId("kept").contains(document.activeElement);
  byId("kept").replaceChildren(...items);
  if (hadFocus) byId("keep").focus();
}

export function showControls() {
  byId("open-tab-places").hidden = !plan.provinces;
  all("input[name], select[name]").forEach(showControl);
  all("[type=range]").forEach(showSlider);
  all("[role=tablist]").forEach(showTabs);
  showKept();
}

// Shows what holds where the user has given nothing.
export function showDefaults({ base = {}, shown, defaults }) {
  following = shown ?? following;
  all("[type=range]").forEach(showSlider);
  for (const [name, value] of Object.entries(base)) {
    const share = (value / 100).toLocaleString(language, { style: "percent", maximumFractionDigits: name === "goal" ? 1 : 0 });
    byId(`${name}-base`).textContent = say("base", { value: share });
  }
  for (const [name, text] of Object.entries(defaults)) byId(name).placeholder = text;
}

// Shows these messages and clears the others. A step that has one is marked, since it may be closed.
export function showMistakes(byField) {
  for (const place of all(".mistake")) {
    const field = place.id.replace("-mistake", "");
    if (!["provinces", "survey", "name"].includes(field)) showMistake(field, byField[field] ?? "");
    if (byField[field] && place.closest("details")) place.closest("details").open = true;
  }
  for (const tab of all("#controls [role=tab]")) {
    tab.classList.toggle("at-fault", all(".mistake:not(:empty)", byId(tab.getAttribute("aria-controls"))).length > 0);
  }
}

function keep() {
  const [kept, policy] = [keptPolicies(), policyIn(plan)];
  const taken = (name) => kept.some((each) => each.name.toLowerCase() === name.toLowerCase());
  const numbered = [...kept, policy].map((_, number) => say("numbered", { number: number + 1 }));
  const name = byId("name").value.trim() || numbered.find((each) => !taken(each));
  const problems = {
    mistakes: byId("results").dataset.state === "stopped",
    nothing_to_keep: !CHANGES.some((key) => key in policy),
    kept_already: kept.some((each) => JSON.stringify(policyIn(each)) === JSON.stringify(policy)),
    too_many: kept.length >= Number(document.body.dataset.mostKept),
    name_taken: taken(name),
  };
  const problem = Object.keys(problems).find((key) => problems[key]);
  if (problem) return showMistake("name", say(problem));
  byId("name").value = "";
  setKept([...kept, { name, ...policy }]);
}

function edited(control) {
  const { name, value } = control;
  if (name === "country") {
    // Goals, figures and prices are all of one country. Back restores them.
    const { start, by, end, measure, tab, step, chart } = plan;
    const stays = Object.entries({ country: value, start, by, end, measure, tab, step, chart });
    return setPlan(Object.fromEntries(stays.filter(([, each]) => each)));
  }
  if (name === "measure") return change({ measure: value, goal: "" });
  if (control.type === "checkbox") return change({ [name]: control.checked ? "yes" : "no" });
  if (control.tagName === "SELECT") return change({ [name]: value });
  typing = control;
  change({ [name]: control.dataset.number ? plainNumber(value) : value }, name);
  typing = null;
}

for (const control of all("input[name], select[name]")) {
  const isTyped = control.type === "text";
  control.addEventListener(isTyped ? "input" : "change", () => edited(control));
  control.addEventListener("change", endEdit);
}
for (const slider of all("[type=range]")) {
  slider.addEventListener("input", () => change({ [slider.dataset.for]: slider.value }, slider.id));
  slider.addEventListener("change", endEdit);
}
for (const list of all("[role=tablist]")) {
  list.addEventListener("click", ({ target }) => target.value && change({ [list.dataset.name]: target.value }));
  list.addEventListener("keydown", ({ key, target }) => {
    const [buttons, step] = [all("[role=tab]:not([hidden])", list), { ArrowRight: 1, ArrowLeft: -1 }[key]];
    const next = step && buttons.at((buttons.indexOf(target) + step) % buttons.length);
    next?.click?.();
    next?.focus?.();
  });
}
byId("keep").addEventListener("click", keep);
byId("name").addEventListener("keydown", ({ key }) => key === "Enter" && keep());
byId("reset").addEventListener("click", () => setPlan(without(plan, CHANGES)));
onChange(showControls);
onChange(() => showMistake("name", ""));
