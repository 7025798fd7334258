// Lays a sweep out: the shares of violations, each result against each varied name, and any one run.
const [sweep, ...rows] = JSON.parse(document.getElementById("data").textContent);
const STATUS_COLOURS = { success: "#2a6fbb", violated: "#c62828", failed: "#b8860b" };
const PLOT = { width: 340, height: 230, left: 58, right: 16, top: 8, bottom: 38 };
const MOST_PLOTS = 48;
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const varied = range(1, sweep.status);
const measures = range(sweep.status + 1 + 2 * sweep.shares.length, sweep.columns.length - 1);
const results = [...sweep.shares.map((_, i) => sweep.status + 2 + 2 * i), ...measures];

const shellWord = (text) => (/^[\w@%+=:,./-]+$/.test(text) ? text
  : `'${text.replaceAll("'", "'\\''")}'`);
const commandFor = (row) => [sweep.command,
  ...varied.map((column) => `--set ${shellWord(`${sweep.columns[column]}=${row[column]}`)}`)].join(" ");

// Numbers in one unit lie on a scale. Other values take a place each.
function axisOf(column) {
  const cells = [...new Set(rows.map((row) => row[column]))].filter((cell) => cell !== "");
  const units = new Set(cells.map((cell) => cell.replace(/^[-+]?([\d.]+(e[-+]?\d+)?|inf) ?/i, "")));
  if (units.size > 1) {
    const places = new Map(cells.map((cell, i) => [cell, i]));
    return { at: (row) => (places.get(row[column]) + 0.5) / cells.length, label: sweep.columns[column],
             ticks: cells.slice(0, 6).map((cell, i) => [(i + 0.5) / cells.length, cell]) };
  }
  const numbers = cells.map(parseFloat).filter(Number.isFinite);
  if (numbers.length === 0) return null;
  const least = numbers.reduce((a, b) => Math.min(a, b));
  const most = numbers.reduce((a, b) => Math.max(a, b));
  const room = (most - least || Math.abs(most) || 1) * 0.05;
  const place = (value) => (value - least + room) / (most - least + 2 * room);
  const rough = (most - least + 2 * room) / 5;
  const step = [1, 2, 5, 10].map((f) => f * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const first = Math.ceil((least - room) / step);
  const [unit] = units;
  return { at: (row) => place(parseFloat(row[column])), zero: place(0),
           label: sweep.columns[column] + (unit ? ` (${unit})` : ""),
           ticks: range(0, 6).map((i) => [place((first + i) * step), rounded((first + i) * step)])
             .filter(([at]) => at <= 1) };
}

function scatter(across, up, isMargin, choose) {
  const canvas = element("canvas", { width: 2 * PLOT.width, height: 2 * PLOT.height, role: "img",
    style: `width:${PLOT.width}px;cursor:pointer`, "aria-label": `${up.label} against ${across.label}` });
  const pen = canvas.getContext("2d");
  const [width, height] = [PLOT.width - PLOT.left - PLOT.right, PLOT.height - PLOT.top - PLOT.bottom];
  const x = (share) => PLOT.left + share * width;
  const y = (share) => PLOT.top + (1 - share) * height;
  pen.scale(2, 2);
  Object.assign(pen, { font: "11px system-ui", strokeStyle: "#dde2e8", fillStyle: PLAIN, textAlign: "center" });
  pen.strokeRect(x(0), y(1), width, height);
  across.ticks.forEach(([at, text]) => pen.fillText(text, x(at), y(0) + 14, width / 5));
  pen.fillText(across.label, x(0.5), y(0) + 30);
  pen.textAlign = "right";
  up.ticks.forEach(([at, text]) => pen.fillText(text, x(0) - 4, y(at) + 4, PLOT.left - 6));
  if (isMargin && up.zero > 0 && up.zero < 1) pen.fillRect(x(0), y(up.zero), width, 1);
  const points = rows.map((row) => [x(across.at(row)), y(up.at(row)), row])
    .filter(([a, b]) => Number.isFinite(a + b));
  const size = rows.length > 2000 ? 2 : 5;
  for (const [status, colour] of Object.entries(STATUS_COLOURS)) {
    pen.fillStyle = colour;
    points.filter(([, , row]) => row[sweep.status] === status)
      .forEach(([a, b]) => pen.fillRect(a - size / 2, b - size / 2, size, size));
  }
  canvas.onclick = ({ offsetX, offsetY }) => {
    const away = ([a, b]) => Math.hypot(a - offsetX, b - offsetY);
    choose(points.reduce((near, point) => (away(point) < away(near) ? point : near))[2]);
  };
  return canvas;
}

function putSweep() {
  putTitle(sweep.system, `A sweep of ${sweep.runs} runs` +
    (rows.length < sweep.runs ? `. This page has the first ${rows.length}, and sweep.csv all.` : ""));
  [["error", sweep.failed, "failed"], ["notice", sweep.warned, "gave a warning"]]
    .filter(([, count]) => count > 0).forEach(([style, count, what]) => put(element("p", { class: style },
      `${count} of the runs ${what}. The column "message" of sweep.csv tells why.`)));
  put(heading("Properties"), table(sweep.shares.map((share, i) => [
    element("span", { class: `outcome ${share.outcome}` }, sweep.columns[sweep.status + 1 + 2 * i]),
    share.text])));

  const details = element("div");
  const number = element("input", { type: "number", min: 0, "aria-label": "Run",
    oninput: () => show(rows.find((row) => row[0] === number.value)) });
  const show = (row) => details.replaceChildren(...(row ? [
    element("pre", { id: "command" }, commandFor(row)),
    table(range(1, row.length).filter((i) => row[i] !== "").map((i) => [sweep.columns[i], row[i]]))]
    : [note("There is no such run.")]));
  const choose = (row) => {
    number.value = row[0];
    show(row);
  };
  put(heading("Results"), note("Blue runs hold, red ones violate a property, and yellow ones failed. " +
    "Click on a run for the command that repeats it."));
  const axes = varied.map(axisOf).filter(Boolean);
  let plots = 0;
  for (const column of results) {
    const up = axisOf(column);
    if (up && plots < MOST_PLOTS) {
      put(element("h3", {}, up.label), ...axes.slice(0, MOST_PLOTS - plots)
        .map((across) => scatter(across, up, !measures.includes(column), choose)));
      plots += axes.length;
    }
  }
  put(heading("Repeat a run"), element("label", {}, "Run ", number), details);
  if (rows.length > 0) choose(rows.find((row) => row[sweep.status] !== "success") || rows[0]);
}

putSweep();
