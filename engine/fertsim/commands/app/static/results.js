// Shows what answers.py and evidence.py send.

import { drawChart } from "./charts.js";
import { all, byId, element, showParagraphs } from "./dom.js";

const undrawn = new Map(); // a chart can be drawn only when its tab is open

export function drawCharts() {
  for (const [figure, chart] of undrawn) {
    if (figure.closest("[hidden]")) continue;
    drawChart(figure, chart);
    undrawn.delete(figure);
  }
}

// Stacks the rows of a table if its columns do not fit side by side.
function fitTable(box) {
  box.classList.remove("stacked");
  box.classList.toggle("stacked", box.firstChild?.offsetWidth > box.clientWidth + 1);
}

const widths = new Map();
const resized = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (widths.get(target) !== contentRect.width) requestAnimationFrame(() => fitTable(target));
    widths.set(target, contentRect.width);
  }
});
for (const box of all(".table")) resized.observe(box);

function showTable(id, table) {
  if (!table) return byId(id).replaceChildren();
  const [headings, ...rows] = table.rows;
  const cell = (text, column) => {
    const [value, remark] = text.split("\n");
    const made = element(column ? "td" : "th", element("span", value, remark ? element("small", remark) : ""));
    made.dataset.heading = headings[column]; // a narrow screen has no room for a row of headings
    made.classList.toggle("empty", !value);
    return made;
  };
  const head = element("thead", element("tr", ...headings.map((each) => element("th", each))));
  const body = element("tbody", ...rows.map((row) => element("tr", ...row.map(cell))));
  byId(id).replaceChildren(element("table", head, body), element("p", table.note));
  fitTable(byId(id));
}

function showChoice(select, { options, chosen }) {
  if (select.dataset.fromServer !== JSON.stringify(options)) {
    select.dataset.fromServer = JSON.stringify(options); // new options would close a list that is open
    select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  }
  select.value = chosen;
  select.closest(".choice").hidden = !options.length;
}

export function showAnswer(answer) {
  byId("title").textContent = answer.title;
  document.title = `fertsim: ${answer.title}`;
  if (!answer.figures) return;
  const figures = answer.figures.map(([label, value, remark]) =>
    element("div", element("span", label), element("strong", value), element("small", remark.trim())));
  byId("figures").replaceChildren(...figures);
  for (const id of ["cautions", "sentences", "notes"]) showParagraphs(id, answer[id]);
  undrawn.set(byId("main-chart"), answer.chart);
  if (answer.final) {
    for (const id of ["methods", "places", "compared"]) showTable(`${id}-table`, answer[id]);
    for (const [id, choice] of Object.entries(answer.methods.choices)) showChoice(byId(id), choice);
    undrawn.set(byId("methods-chart"), answer.methods_chart);
  }
  drawCharts();
}

export function showEvidence({ about, notes, table, charts }) {
  byId("evidence-about").textContent = about;
  showParagraphs("evidence-notes", notes);
  showTable("evidence-table", table);
  for (const old of byId("evidence-charts").children) {
    undrawn.delete(old);
    if (old.lastChild) Plotly.purge(old.lastChild);
  }
  byId("evidence-charts").replaceChildren(...charts.map(() => element("figure")));
  charts.forEach((chart, number) => undrawn.set(byId("evidence-charts").children[number], chart));
  drawCharts();
}
