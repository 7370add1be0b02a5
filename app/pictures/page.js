"use strict";
const plan = JSON.parse(document.getElementById("plan").textContent);
const [chart, search, view, found] = ["chart", "search", "view", "found"].map((id) => document.getElementById(id));
const INK = "#222222", FADED = 0.15, ROW_PIXELS = 60, MOST_ROW_LABELS = 50, MOST_LABELLED_BARS = 400;
const MARKERS = { "release date": "triangle-right", "due date": "triangle-down", deadline: "x" };
const POOL_PIXELS = 70;
// Each kind of lost time: its look, its height, and how far it lies below its machine's line.
const LOST = {
  downtime: { marker: { color: "#dddddd", pattern: { shape: "/", fgcolor: "#888888" } }, width: 0.94 },
  break: { marker: { color: "#e4e4e4", pattern: { shape: ".", fgcolor: "#666666", bgcolor: "#e4e4e4" } }, width: 0.94 },
  setup: { marker: { color: INK }, width: 0.28 },
  blocked: { marker: { color: "#fbe3d5", pattern: { shape: "x", fgcolor: "#D55E00", bgcolor: "#fbe3d5" } }, width: 0.56 },
  wait: { marker: { color: "#882255" }, width: 0.06, below: 0.45 },
};
const { rows, bars } = plan;

// Plotly reads tags and entities in any text.
const asText = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const shortened = (name) => (name.length > 44 ? `${name.slice(0, 21)}…${name.slice(-22)}` : name);
const number = (value) => String(Number(value.toPrecision(12)));
// Dates are the plant's wall clock, written as if in UTC, so the reader's time zone must not come into it.
const onAxis = (time) => (plan.hasDates ? new Date(time).toISOString().slice(0, -1) : time);
const offAxis = (value) => (plan.hasDates ? Date.parse(`${String(value).replace(" ", "T")}${String(value).length > 10 ? "Z" : ""}`) : value);
const weekday = (time) => new Date(time).toUTCString().slice(0, 3);
const when = (time) => (plan.hasDates ? `${weekday(time)} ${onAxis(time).slice(0, 16).replace("T", " ")}` : number(time));

const jobDates = plan.jobs.map(() => []);
for (const [name, dates] of Object.entries(plan.dates)) {
  dates.job.forEach((job, at) => jobDates[job].push(`${name} ${when(dates.at[at])}`));
}
const details = rows.job.map((job, row) =>
  [
    `<b>${asText(plan.jobs[job])}</b>${rows.item[row] < 0 ? "" : `, item ${rows.item[row]}`}`,
    `on ${asText(plan.machines[rows.machine[row]])}`,
    `${when(rows.start[row])} to ${when(rows.end[row])}`,
    `takes ${number(rows.length[row])} ${plan.unit ?? ""}`,
    ...jobDates[job],
  ].join("<br>"),
);

const spans = (pieces, lane) => ({
  type: "bar",
  orientation: "h",
  y: pieces.row.map(lane),
  base: pieces.start.map(onAxis),
  x: pieces.end.map((end, at) => end - pieces.start[at]),
});

function matchingJobs() {
  const wanted = search.value.trim().toLowerCase();
  const names = plan.jobs.map((name) => name.toLowerCase());
  const isWholeName = names.includes(wanted);
  return names.map((name) => (isWholeName ? name === wanted : name.includes(wanted)));
}

// The parts of an order run at once, so in the view by job each machine gets a line of its own within the row.
const sharesRow = (() => {
  const free = plan.jobs.map(() => -Infinity);
  const byStart = rows.job.map((_, row) => row).sort((a, b) => rows.start[a] - rows.start[b]);
  return byStart.some((row) => {
    const overlaps = rows.start[row] < free[rows.job[row]];
    free[rows.job[row]] = rows.end[row];
    return overlaps;
  });
})();

// Each pool gets a strip under the rows, on the same axis of time.
function addPools(traces, layout) {
  const count = plan.pools.length, strip = Math.min(0.5 / count, POOL_PIXELS / layout.height);
  plan.pools.forEach((pool, at) => {
    const axis = `y${at + 2}`, bottom = strip * (count - 1 - at), most = Math.max(1, ...new Set(pool.available));
    const hovertext = pool.at.map((time, k) => `${asText(pool.name)}: ${pool.used[k]} of ${pool.available[k]}<br>from ${when(time)}`);
    const steps = { type: "scatter", mode: "lines", x: pool.at.map(onAxis), yaxis: axis, showlegend: !at, hovertext, hoverinfo: "text" };
    traces.push({ ...steps, name: "in use", y: pool.used, fill: "tozeroy", line: { shape: "hv", width: 1, color: plan.palette[0] } });
    traces.push({ ...steps, name: "available", y: pool.available, line: { shape: "hv", width: 1, color: INK } });
    layout[`yaxis${at + 2}`] = { domain: [bottom, bottom + 0.8 * strip], range: [0, 1.1 * most], tickvals: [most / 2, most], ticktext: [asText(shortened(pool.name)), String(most)], fixedrange: true, showgrid: false, automargin: true };
    layout.yaxis.domain = [strip * count, 1];
    layout.xaxis.anchor = axis;
  });
}

function draw(range = null) {
  const byJob = view.value === "job", matches = matchingJobs();
  // By job, a search leaves only the jobs that it finds.
  const listed = plan.jobs.map((_, job) => job).filter((job) => matches[job] || !matches.includes(true));
  const place = new Map(listed.map((job, at) => [job, at]));
  const names = byJob ? listed.map((job) => plan.jobs[job]) : plan.machines;
  const line = byJob && sharesRow ? 0.8 / plan.machines.length : 0.8;
  const lane = (row) =>
    !byJob ? rows.machine[row]
    : place.has(rows.job[row]) ? place.get(rows.job[row]) + (sharesRow ? line * (rows.machine[row] + 0.5) - 0.4 : 0)
    : null;
  const [left, right] = range?.x ? range.x.map(offAxis) : [-Infinity, Infinity];
  const [bottom, top] = range?.y ?? [names.length - 0.5, byJob || !Object.keys(plan.dates).length ? -0.5 : -0.9];
  const inView = bars.row.map((row, at) => bars.end[at] > left && bars.start[at] < right && lane(row) !== null && lane(row) > top - 0.5 && lane(row) < bottom + 0.5);
  const hasLabels = inView.filter(Boolean).length <= MOST_LABELLED_BARS;
  const owner = (row) => (byJob ? rows.machine[row] % plan.palette.length : rows.job[row]);
  const [colours, inks] = byJob ? [plan.palette, plan.paletteInks] : [plan.colours, plan.inks];
  const traces = [{
    ...spans(bars, lane),
    name: "operations",
    showlegend: false,
    width: line,
    marker: {
      color: bars.row.map((row) => colours[owner(row)]),
      opacity: bars.row.map((row) => (matches[rows.job[row]] ? 1 : FADED)),
      line: { color: "white", width: hasLabels ? 1 : 0 },
    },
    text: bars.row.map((row, at) => (hasLabels && inView[at] ? asText(shortened(byJob ? plan.machines[rows.machine[row]] : plan.jobs[rows.job[row]])) : "")),
    textposition: hasLabels ? "inside" : "none",
    insidetextanchor: "middle",
    insidetextfont: { color: bars.row.map((row) => inks[owner(row)]) },
    hovertext: bars.row.map((row) => details[row]),
    hoverinfo: "text",
  }];
  for (const [name, lost] of Object.entries(byJob ? {} : plan.lost)) {
    const { marker, width, below = 0 } = LOST[name];
    const about = (at) => (name === "setup" ? `setup ${asText(plan.changeovers[lost.row[at]])}` : name);
    const hovertext = lost.start.map((start, at) => `${about(at)}<br>${when(start)} to ${when(lost.end[at])}`);
    traces.push({ ...spans(lost, (row) => lost.machine[row] + below), name, marker, hovertext, hoverinfo: "text", width, opacity: 0.8 });
  }
  for (const [name, dates] of Object.entries(plan.dates)) {
    traces.push({
      type: "scatter",
      mode: "markers",
      name,
      x: dates.at.map(onAxis),
      y: dates.job.map((job) => (byJob ? place.get(job) ?? null : -0.68)),
      marker: { symbol: MARKERS[name], size: 10, color: byJob ? INK : dates.job.map((job) => plan.colours[job]), opacity: dates.job.map((job) => (matches[job] ? 1 : FADED)) },
      hovertext: dates.job.map((job, at) => `<b>${asText(plan.jobs[job])}</b><br>${name} ${when(dates.at[at])}`),
      hoverinfo: "text",
    });
  }
  const upright = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const shapes = plan.closed.map(([from, to]) => ({ ...upright, type: "rect", x0: onAxis(from), x1: onAxis(to), fillcolor: "#f1f1f1", line: { width: 0 }, layer: "below" }));
  if (plan.bound !== null) {
    shapes.push({ ...upright, type: "line", x0: onAxis(plan.bound), x1: onAxis(plan.bound), line: { color: INK, dash: "dash", width: 1.5 }, name: "lower bound", showlegend: true });
  }
  const stride = Math.max(1, Math.ceil((bottom - top) / MOST_ROW_LABELS));
  const ticks = names.map((_, at) => at).filter((at) => at % stride === 0 && at >= top && at <= bottom);
  const layout = {
    barmode: "overlay",
    hovermode: "closest",
    height: Math.min(chart.parentElement.clientHeight, 160 + ROW_PIXELS * Math.max(3, names.length) + POOL_PIXELS * plan.pools.length),
    margin: { t: 30, r: 24, b: 40 },
    uniformtext: { mode: "hide", minsize: 10 },
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
    shapes,
    xaxis: { type: plan.hasDates ? "date" : "linear", title: { text: plan.hasDates ? "" : plan.unit ?? "time" }, range: range?.x, automargin: true },
    yaxis: { range: [bottom, top], tickvals: ticks, ticktext: ticks.map((at) => asText(shortened(names[at]))), ticksuffix: " ", automargin: true, zeroline: false, showgrid: false, fixedrange: !byJob && names.length <= MOST_ROW_LABELS },
  };
  addPools(traces, layout);
  const count = matches.filter(Boolean).length;
  found.textContent = search.value.trim() ? `${count} of ${plan.jobs.length} jobs` : "";
  return Plotly.react(chart, traces, layout, { scrollZoom: true, displayModeBar: false, doubleClick: false, showTips: false });
}

const shownRange = () => ({ x: [...chart.layout.xaxis.range], y: [...chart.layout.yaxis.range] });

document.title = document.getElementById("title").textContent = plan.title;
document.getElementById("reason").textContent = plan.reason ? `Why not better: ${plan.reason}.` : "";
draw().then(() => {
  // Labels depend on what is in view.
  chart.on("plotly_relayout", () => draw(shownRange()));
  chart.on("plotly_doubleclick", () => draw());
  search.addEventListener("input", () => draw());
  view.addEventListener("change", () => draw({ x: shownRange().x }));
  document.getElementById("reset").addEventListener("click", () => { search.value = ""; draw(); });
  window.addEventListener("resize", () => draw(shownRange()).then(() => Plotly.Plots.resize(chart)));
  document.body.dataset.ready = "true";
});
