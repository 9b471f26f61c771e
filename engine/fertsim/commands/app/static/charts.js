// Draws the charts of charts.py with Plotly.

import { element, language } from "./dom.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart, and then some of Tol's.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933", "#882255", "#BBBBBB"];
export const colourOf = (number) => (number < 0 ? "#555555" : COLOURS[number % COLOURS.length]);
// Plotly reads tags in a name.
const escaped = (text) => text.replace(/[&<>]/g, (each) => `&#${each.charCodeAt(0)};`);

function formatOf(chart, digits) {
  const style = chart.share ? { style: "percent" } : { notation: "compact" };
  return new Intl.NumberFormat(language, { ...style, maximumSignificantDigits: digits }).format;
}

function traces(chart, line) {
  const color = colourOf(line.colour);
  const name = escaped(line.name);
  const hovertext = line.y.map((each) => `${formatOf(chart, 3)(each)} ${name}`);
  const shared = { x: line.x, y: line.y, name, hovertext, hoverinfo: "text" };
  if (line.kind === "bars") return [{ ...shared, type: "bar", marker: { color } }];
  if (line.kind === "points") return [{ ...shared, mode: "markers", marker: { color, size: 6 } }];
  if (line.kind === "survey") return [{ ...shared, mode: "markers", marker: { color, size: 10, symbol: "diamond" } }];
  const drawn = [{ ...shared, mode: "lines", line: { color, width: 3, dash: line.colour < 0 ? "dash" : "solid" } }];
  if (line.low) {
    const [x, y] = [[...line.x, ...[...line.x].reverse()], [...line.low, ...[...line.high].reverse()]];
    drawn.unshift({ x, y, mode: "none", fill: "toself", fillcolor: `${color}26`, hoverinfo: "skip", showlegend: false });
  }
  return drawn;
}

// About `count` round values that cover a range, with a step of at least `least`.
function ticks(low, high, count, least) {
  const rough = Math.max((high - low) / count, least);
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const [first, last] = [Math.floor(low / step), Math.max(Math.ceil(high / step), Math.floor(low / step) + 1)];
  return Array.from({ length: last - first + 1 }, (_, number) => (first + number) * step);
}

function layout(chart, width) {
  const isStacked = chart.lines[0]?.kind === "bars";
  const totals = () => chart.lines[0].y.map((_, year) => chart.lines.reduce((sum, line) => sum + (line.y[year] ?? 0), 0));
  const values = isStacked ? totals() : chart.lines.flatMap((line) => [...line.y, ...(line.low ?? []), ...(line.high ?? [])]);
  if (chart.from_zero || !values.length) values.push(0);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const tickvals = ticks(low, high, 6, chart.share ? 0.01 : Math.abs(high) / 100 || 1);
  const years = chart.lines.flatMap((line) => line.x);
  const margin = (tickvals[1] - tickvals[0]) / 20;
  const axis = { fixedrange: true, gridcolor: "#e8e8e8", automargin: true };
  return {
    xaxis: { ...axis, tickvals: ticks(Math.min(...years), Math.max(...years), width / 70, 1), tickformat: "d", tickangle: 0, showgrid: false },
    // Plotly would write the numbers as in English.
    yaxis: { ...axis, tickvals, ticktext: tickvals.map(formatOf(chart, 4)), range: [tickvals[0] - margin, tickvals.at(-1) + margin], zerolinecolor: "#aaa" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
    margin: { l: 52, r: 22, t: 8, b: 26 },
    font: { size: 13, color: "#333", family: "system-ui, sans-serif" },
    showlegend: true, hovermode: "x unified", barmode: "stack",
  };
}

export function drawChart(figure, chart) {
  if (!figure.firstChild) {
    figure.append(element("figcaption"), element("div"));
    const plot = figure.lastChild;
    new ResizeObserver(() => plot.offsetParent && plot.data && Plotly.Plots.resize(plot)).observe(plot);
  }
  const [caption, plot] = figure.children;
  caption.textContent = chart.about;
  plot.setAttribute("role", "img");
  plot.setAttribute("aria-label", chart.about);
  const data = chart.lines.flatMap((line) => traces(chart, line));
  Plotly.react(plot, data, layout(chart, plot.clientWidth), { displayModeBar: false, responsive: true });
}
