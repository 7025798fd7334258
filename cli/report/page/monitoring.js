// Lays out the page of `monitor`, and keeps a page of `--watch` up to date.
const POLL_MS = 500;

function addMonitoredPlots(plots, shown) {
  const lines = shown.filter(({ points }) => points.length > 0).map((plot) => ({
    name: plot.unit ? `${plot.name} [${plot.unit}]` : plot.name,
    unit: plot.unit,
    type: plot.type,
    points: plot.points.flatMap((time, i) => (i % 2 ? [] : [[time, plot.points[i + 1]]])),
    isThinned: plot.thinned,
  }));
  const isBinary = (line) => line.points.every(([, value]) => value === 0 || value === 1);
  const isBare = (line) => line.type === "event" && line.points.every(([, value]) => value === 1);
  byScale(lines.filter(({ type }) => type === "continuous"))
    .forEach((group) => plots.add("", group, 190));
  plots.addEvents("", lines.filter(isBare));
  lines.filter((line) => line.type !== "continuous" && !isBare(line)).forEach((line) =>
    plots.addHeld("", line, isBinary(line) ? 76 : 150, {
      dotted: line.type === "event" && line.points.length <= 300,
      ...(isBinary(line) ? { valueRange: [0, 1] } : {}) }));
}

function putMonitoring({ summary, plots: shown }) {
  const { start, reached, status } = summary;
  const isRunning = status === "running";
  const verdicts = summary.verdicts.map((verdict) =>
    (isRunning && verdict.detail.includes("(the run was not seen to its end)") ?
      { ...verdict, detail: "(still open)" } : verdict));
  putTitle(summary.trace, `${isRunning ? "Live: " : ""}judged from ${rounded(start, 13)} s to ` +
    `${rounded(reached, 13)} s`);
  if (summary.error) put(element("div", { class: "error" }, `Partial results: ${summary.error}`));
  putVerdicts(verdicts, new Map(Object.entries(summary.properties)), (time) => {
    plots.zoomAround(time);
    plots.setCursor(time);
    plots.parent.scrollIntoView({ block: "nearest" });
  });
  const parent = element("div");
  put(heading("Signals"), parent);
  const plots = new Plots(parent, reached,
    { start, violations: verdicts.filter(isDatedViolation), margin: summary.partial ? 0.02 : 0 });
  addMonitoredPlots(plots, shown);
  return plots;
}

const putPage = (data) =>
  (data.verification ? putVerification : data.plots ? putMonitoring : putRun)(data);

// Draws the page anew with each answer, but not under a pressed mouse button, and keeps the zoom.
async function watch(data) {
  let isPressed = false;
  addEventListener("mousedown", () => (isPressed = true), true);
  addEventListener("mouseup", () => (isPressed = false), true);
  let plots = putPage(data);
  for (let text = ""; data.summary.status === "running";) {
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    const news = await fetch("data.json").then((answer) => answer.text()).catch(() => null);
    if (news === null) {
      document.body.prepend(element("div", { class: "notice" },
        "Tandem has ended, so this page is no longer up to date."));
      return;
    }
    data = JSON.parse(news);
    if (news === text || (isPressed && data.summary.status === "running")) continue;
    text = news;
    const range = plots.plots[0]?.graph.xAxisRange();
    const isZoomed = range && (range[0] > plots.start || range[1] < plots.end);
    const scrolled = scrollY;
    plots.plots.forEach(({ graph }) => graph.destroy());
    document.body.replaceChildren();
    plots = putPage(data);
    if (isZoomed) plots?.zoom(range);
    scrollTo(0, scrolled);
  }
}
