"use strict";
// Plotly reads tags in its labels, so no name from the data is passed to it: names are shown only as HTML text.

const data = JSON.parse(document.getElementById("data").textContent);
const find = (selector) => document.querySelector(selector);
const fixed = (value, places) => (value == null ? "–" : value.toFixed(places));
const sampling = (step) => (step > 1 ? ` One day in ${step} is drawn.` : "");
const [INK, BLUE, GREEN, ORANGE, PURPLE, GREY] = ["#1c2733", "#1f77b4", "#2a9d6f", "#d9730d", "#8e63c7", "#9aa7b5"];

function line(name, x, y, color, width, more = {}) {
  const mode = y.filter((value) => value != null).length < 15 ? "lines+markers" : "lines";
  return { name, x, y, mode, line: { color, width }, marker: { color, size: 5 }, ...more };
}

// A line over time, broken where far more than `step` days were not loaded.
function over(name, x, y, color, width, step) {
  const isGap = (at) => at > 0 && (new Date(x[at]) - new Date(x[at - 1])) / 864e5 > 45 + 2 * step;
  const broken = (values, filler) => values.flatMap((value, at) => (isGap(at) ? [filler(at), value] : [value]));
  return line(name, broken(x, (at) => x[at]), broken(y, () => null), color, width);
}

function across(y, color) {
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dot" } };
}

function draw(section, traces, { xaxis = {}, yaxis = {}, ...more }) {
  const axis = { gridcolor: "#edf0f4", zeroline: false, automargin: true };
  const layout = {
    margin: { l: 36, r: 8, t: 28, b: 24 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5f6c7b" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    xaxis: { ...axis, showgrid: false, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...more,
  };
  Plotly.react(find(`${section} .chart`), traces, layout, { responsive: true, displayModeBar: false });
}

const DATES = { type: "date", hoverformat: "%Y-%m-%d" };

function showFigures(section, figures) {
  const tiles = figures.map(([title, text]) => {
    const tile = document.createElement("div");
    tile.appendChild(document.createElement("dt")).textContent = title;
    tile.appendChild(document.createElement("dd")).textContent = text;
    return tile;
  });
  find(`${section} .figures`).replaceChildren(...tiles);
}

function aboutBands({ n_days: count, first_date: first }) {
  const warning = count < 225 ? " That is too few to say much." : "";
  return `Bands: percentiles of ${count} day${count > 1 ? "s" : ""} since ${first}.${warning}`;
}

function bands(standing) {
  if (!standing.n_days || standing.p10 === standing.p90) return {};
  const band = (y0, y1) => ({
    type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, layer: "below", line: { width: 0 }, fillcolor: "rgba(31,119,180,0.07)",
  });
  const marks = [];
  const least = (standing.p90 - standing.p10) / 16; // between two labels, or they overlap
  for (const mark of Object.entries({ median: "50%", p10: "10%", p90: "90%", p25: "25%", p75: "75%" })) {
    if (marks.every(([key]) => Math.abs(standing[key] - standing[mark[0]]) > least)) marks.push(mark);
  }
  return {
    margin: { l: 36, r: 68, t: 28, b: 24 },
    shapes: [band(standing.p10, standing.p90), band(standing.p25, standing.p75), across(standing.median, GREY)],
    annotations: marks.map(([key, title]) => ({
      text: `${title} ${fixed(standing[key], 2)}`, y: standing[key], xref: "paper", x: 1, xanchor: "left", showarrow: false,
    })),
  };
}

function showIndustry() {
  const { rows, history, days, step, day } = data.industries;
  const [key, measure] = [find("#industry-choice").value, find("#measure-choice").value];
  const standing = rows.find((row) => row.key === key)[measure];
  const series = history[`${key}/${measure}`] ?? {};
  // Before its first date the code may have meant another industry.
  const start = Math.max(0, days.findIndex((each) => each >= (standing.first_date ?? day)));
  const points = (name) => (series[name] ?? []).slice(start);
  const x = days.slice(start);
  const averages = [["1m", BLUE], ["3m", GREEN], ["6m", ORANGE], ["1y", PURPLE]];

  showFigures("#industry", [
    [find("#measure-choice").selectedOptions[0].text, fixed(standing.value, 2)],
    ["Percentile", fixed(standing.percentile, 1)],
    ...averages.map(([span]) => [`${span} average`, fixed(x.at(-1) === day ? points(`avg_${span}`).at(-1) : null, 2)]),
  ]);
  draw(
    "#industry",
    [
      over("P/E", x, points("value"), INK, 1.6, step),
      ...averages.map(([span, color]) => over(span, x, points(`avg_${span}`), color, 1.4, step)),
    ],
    { xaxis: DATES, yaxis: { hoverformat: ".2f" }, ...bands(standing) },
  );
  find("#industry .note").textContent = standing.n_days
    ? `${aboutBands(standing)} An average needs 90% of its window's days.${sampling(step)}`
    : "The files have no such P/E here. CSI leaves it out when fewer than five stocks make a profit.";
  markChosen("#ranking", key);
}

function markChosen(section, key) {
  for (const row of find(`${section} tbody`).rows) row.classList.toggle("chosen", row.dataset.key === key);
}

// One measure of an index or of the portfolio.
function showSeries(section, { series, history }) {
  const standing = series[find(`${section} .series-choice`).value];
  const { days, step, [standing.measure]: values = [] } = history[standing.source];
  const points = days
    .map((day, at) => [new Date(day * 864e5).toISOString().slice(0, 10), values[at]])
    .filter(([day, value]) => day >= standing.first_date && (value != null || standing.source !== "csi"));
  showFigures(section, [
    [standing.title, fixed(standing.value, 2)],
    ["Percentile", fixed(standing.percentile, 1)],
    ["Median", fixed(standing.median, 2)],
    ...(standing.coverage == null ? [] : [["Coverage", `${fixed(100 * standing.coverage, 0)}%`]]),
  ]);
  draw(section, [over("", points.map(([day]) => day), points.map(([, value]) => value), INK, 1.6, step)], {
    xaxis: DATES, yaxis: { hoverformat: ".2f" }, showlegend: false, ...bands(standing),
  });
  const time = find(`${section} h2 time`);
  time.textContent = standing.trade_date;
  time.classList.toggle("older", standing.trade_date !== find("h1 span").textContent);
  find(`${section} .note`).textContent =
    `On ${standing.trade_date}${standing.weights_date ? `, with the weights of ${standing.weights_date}` : ""}. ` +
    `${aboutBands(standing)}${difference(standing, series)}${sampling(step)}`;
}

function difference({ measure, source, trade_date: day, value }, series) {
  const kind = (name) => name.replace(/^pe[12]$/, "pe_ttm").replace(/[12]$/, "");
  const other = series.find(
    (each) => each.source !== source && kind(each.measure) === kind(measure) && each.trade_date === day && each.value,
  );
  if (!other || !value) return "";
  const gap = 100 * (source === "csi" ? other.value / value : value / other.value) - 100;
  return ` ${other.title} is ${fixed(other.value, 2)}: ours differs from CSI's by ${fixed(gap, 1)}%.`;
}

function offerSeries(section, thing, first) {
  const choice = find(`${section} .series-choice`);
  choice.replaceChildren(...thing.series.map(({ title }, number) => new Option(title, number)));
  choice.value = first ?? 0;
  choice.onchange = () => showSeries(section, thing);
  showSeries(section, thing);
}

function showIndex() {
  const index = data.indices.rows.find(({ code }) => code === find("#index-choice").value);
  offerSeries("#index", index, index.pe);
  markChosen("#index-ranking", index.code);
}

function choose(section, key) {
  const choice = find(`${section}-choice`);
  choice.value = key;
  choice.onchange();
}

function search() {
  const plain = (text) => (text ?? "").normalize("NFKC").replace(/\s/g, "").toUpperCase();
  const word = plain(find("#search input").value);
  const isExact = ({ code, name }) => plain(code) === word || plain(name) === word;
  const found = [
    ...(data.indices?.rows ?? []).map((row) => ({ ...row, key: row.code, group: "Index", section: "#index" })),
    ...(data.industries?.rows ?? []).map((row) => ({ ...row, section: "#industry" })),
  ]
    .filter(({ code, name }) => plain(code).includes(word) || plain(name).includes(word))
    .sort((a, b) => isExact(b) - isExact(a) || a.code.length - b.code.length || a.code.localeCompare(b.code));
  const buttons = found.map(({ code, name, group, section, key }) => {
    const button = document.createElement("button");
    button.append(`${name ?? ""} ${code} `);
    button.appendChild(document.createElement("small")).textContent = group;
    button.onclick = () => {
      find("#matches").hidden = true;
      choose(section, key);
      find(section).scrollIntoView({ block: "center" });
    };
    return button;
  });
  find("#matches").replaceChildren(...(buttons.length ? buttons : ["No index or industry on this page has that name."]));
  find("#matches").hidden = !word;
}

function showGroup() {
  const group = find("#group-choice").value;
  for (const row of find("#ranking tbody").rows) row.hidden = group !== "" && row.dataset.group !== group;
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const each of heading.parentNode.cells) each.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const value = (row) => row.cells[heading.cellIndex].dataset.value;
  const compare = heading.classList.contains("number") ? (a, b) => a - b : (a, b) => a.localeCompare(b);
  const order = (a, b) => (a === "" || b === "" ? (a === "") - (b === "") : sign * compare(a, b));
  const body = heading.closest("table").tBodies[0];
  body.append(...[...body.rows].sort((a, b) => order(value(a), value(b))));
}

function showBeta() {
  const [groupNumber, number] = find("#beta-choice").value.split("/");
  const { days, step, against, series } = data.betas.groups[groupNumber];
  const { beta, beta_se: error, r_squared: fit } = series[number];
  const edge = (sign) => beta.map((value, at) => (value == null ? null : value + sign * 2 * error[at]));
  const quiet = { hoverinfo: "skip", showlegend: false };
  draw(
    "#betas",
    [line("", days, edge(-1), GREY, 0.7, quiet), line("", days, edge(1), GREY, 0.7, quiet), line("Beta", days, beta, BLUE, 2)],
    { xaxis: DATES, yaxis: { hoverformat: ".3f" }, shapes: [across(1, GREY)], showlegend: false, margin: { l: 36, r: 8, t: 8, b: 24 } },
  );
  find("#betas .note").textContent =
    `Beta ${fixed(beta.at(-1), 2)} and R² ${fixed(fit.at(-1), 2)} on ${days.at(-1)}, over 250 returns against ${against}. ` +
    `Grey: two standard errors.${sampling(step)}`;
}

function showCurve() {
  const { day, terms, yields, spots, earlier } = data.curves.curves[find("#curve-choice").value];
  draw(
    "#curves",
    [
      line(day, terms, yields, BLUE, 2, { mode: terms.length > 40 ? "lines" : "lines+markers" }),
      line("Spot", terms, spots, BLUE, 1, { line: { color: BLUE, width: 1, dash: "dot" } }),
      ...earlier.map((older, at) => line(older.day, older.terms, older.yields, [ORANGE, GREY][at], 1.4)),
    ],
    { xaxis: { ticksuffix: "y" }, yaxis: { ticksuffix: "%", hoverformat: ".4f" } },
  );
}

for (const heading of document.querySelectorAll(".ranking th")) heading.onclick = () => sortBy(heading);
if (data.portfolio_chart) offerSeries("#portfolio", data.portfolio_chart);
if (data.indices) {
  find("#index-choice").onchange = showIndex;
  find("#index-ranking tbody").onclick = ({ target }) => choose("#index", target.closest("tr").dataset.key);
  choose("#index", (data.indices.rows.find(({ code }) => code === "000300") ?? data.indices.rows[0]).code);
}
if (data.indices || data.industries) {
  find("#search input").oninput = find("#search input").onfocus = search;
  find("#search input").onkeydown = ({ key }) => {
    if (key === "Enter") find("#matches:not([hidden]) button")?.click();
    if (key === "Escape") find("#matches").hidden = true;
  };
  document.onclick = ({ target }) => target.closest("#search") || (find("#matches").hidden = true);
}
if (data.industries) {
  showGroup();
  find("#industry-choice").value = find("#ranking tbody tr:not([hidden])").dataset.key;
  find("#industry-choice").onchange = find("#measure-choice").onchange = showIndustry;
  find("#group-choice").onchange = showGroup;
  find("#ranking tbody").onclick = ({ target }) => choose("#industry", target.closest("tr").dataset.key);
  showIndustry();
}
if (data.betas) {
  find("#beta-choice").onchange = showBeta;
  showBeta();
}
if (data.curves) {
  find("#curve-choice").onchange = showCurve;
  showCurve();
}
