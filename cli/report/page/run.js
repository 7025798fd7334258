// Lays out the page of a run.
function linesOf(data, member, ...types) {
  return data.series.filter((series) => series.member === member && types.includes(series.type))
    .map(({ port, unit, points, count }) => ({
      name: unit ? `${port} [${unit}]` : port,
      unit,
      points: points.flatMap((time, i) => (i % 2 ? [] : [[time, points[i + 1]]])),
      isThinned: points.length < 2 * count,
    }));
}

// Lines of one unit share a plot while each still fills a fair part of it.
function byScale(lines) {
  const groups = [];
  for (const line of lines) {
    const [low, high] = line.points.reduce(
      ([lo, hi], [, value]) => [Math.min(lo, value), Math.max(hi, value)], [Infinity, -Infinity]);
    const widened = (group) => ({ low: Math.min(low, group.low), high: Math.max(high, group.high),
                                  least: Math.min(high - low, group.least) });
    const fits = (span) => span.high - span.low <= 4 * span.least;
    const group = groups.find((g) =>
      g.lines.length < COLOURS.length && g.lines[0].unit === line.unit && fits(widened(g)));
    if (group) Object.assign(group, widened(group), { lines: [...group.lines, line] });
    else groups.push({ low, high, least: high - low, lines: [line] });
  }
  return groups.map((group) => group.lines);
}

function addComponentPlots(plots, data, member) {
  const { name, domain } = data.members[member];
  byScale(linesOf(data, member, "continuous")).forEach((lines) => plots.add(name, lines, 190));
  const events = linesOf(data, member, "event");
  const carriesValues = (line) =>
    domain === "discrete" && line.points.some(([, value]) => value !== 1);
  plots.addEvents(name, events.filter((line) => !carriesValues(line)));
  const addHeld = (line, dotted) => {
    const isBinary = line.points.every(([, value]) => value === 0 || value === 1);
    plots.addHeld(name, line, isBinary ? 76 : 150,
      { initial: 0, dotted, ...(isBinary ? { valueRange: [0, 1] } : {}) });
  };
  events.filter(carriesValues).forEach((line) => addHeld(line, line.points.length <= 300));
  linesOf(data, member, "bool", "int", "real").forEach((line) => addHeld(line, false));
}

function putSignals(data, end, violations, onPick) {
  const stateEvents = data.members.flatMap(({ domain }, member) =>
    (domain === "continuous" ? linesOf(data, member, "event") : [])
      .flatMap((line) => line.points.map(([time]) => time)));
  const parent = element("div");
  put(heading("Signals"), parent);
  const plots = new Plots(parent, end,
    { stateEvents, violations, onPick, margin: data.summary.partial ? 0.02 : 0 });
  data.members.forEach((_, member) => addComponentPlots(plots, data, member));
  put(note("Orange lines are state events, red ones violations, and the grey one is the time of ",
    "the messages below.",
    data.series.some(({ points, count }) => points.length < 2 * count) ?
      " A thinned plot keeps its peaks; the CSV files have every point." : null,
    data.left_out > 0 ? ` ${data.left_out} more outputs are only in the CSV files.` : null));
  return plots;
}

function putWallTime({ components = {}, wall_seconds: wall }) {
  const rows = Object.entries(components).map(([name, { statistics }]) => {
    const { busy_seconds: busy = 0, ...counts } = statistics;
    return { name: shownName(name), busy, counts };
  }).sort((a, b) => b.busy - a.busy);
  const rest = rows.reduce((left, { busy }) => left - busy, wall);
  rows.push({ name: "start-up, bus and waiting", busy: Math.max(rest, 0), counts: {} });
  put(heading("Wall time"), table(rows.map(({ name, busy, counts }) => [
    name, busy > 0 ? withUnit(Number(rounded(busy, 3)), busy) : "\u2013",
    element("div", { class: "bar", style: `width:${(240 * busy) / (wall || 1)}px` }),
    element("span", { class: "note" },
      Object.entries(counts).map(([key, value]) => `${key} ${value}`).join(", "))])));
}

function putCoupling({ coupling = [] }) {
  if (coupling.length === 0) return;
  put(heading("Coupling"), table(coupling.map(({ plants, scheme, reason, error, connection }) => [
    plants.map(shownName).join(", "), scheme.replace("_", " "),
    error > 0 ? `estimated error ${error.toExponential(1)} on ${connection}` : "\u2013",
    element("span", { class: "note" }, reason)])));
}

function putRun(data) {
  const { summary } = data;
  const verdicts = summary.verdicts ?? [];
  const violations = verdicts.filter(isDatedViolation);
  const end = summary.reached ?? summary.stop;
  const counted = (key) => summary.counts?.[key]?.toLocaleString("en") ?? "?";
  putTitle(summary.system, `${summary.reached ?? "?"} s of ${summary.stop} s simulated in ` +
    `${rounded(summary.wall_seconds, 3)} s; state events: ${counted("state_events")}; ` +
    `messages: ${counted("messages")}`);
  put(summary.partial ? element("div", { class: "error" },
    `Partial results: ${summary.error || "the run has not ended"}`) : null);
  (summary.coupling ?? []).flatMap(({ warnings }) => warnings)
    .forEach((warning) => put(element("div", { class: "error" }, `Warning: ${warning}`)));
  putVerdicts(verdicts, new Map(Object.entries(summary.properties ?? {})), (time) => {
    plots.zoomAround(time);
    sequence.show(time);
    plots.parent.scrollIntoView({ block: "nearest" });
  });
  const sequence = new SequenceView(data, end, (time) => plots.setCursor(time));
  const plots = putSignals(data, end, violations, (time) => {
    sequence.show(time);
    sequence.element.scrollIntoView({ block: "nearest" });
  });
  put(sequence.element, heading("Connections"),
    element("div", { class: "scroll", id: "connections" },
      connectionDiagram(data.members, data.links)),
    note("Orange arrows carry events, and grey ones signals."));
  putCoupling(summary);
  putWallTime(summary);
  sequence.show(data.focus ?? sequence.firstStateEvent ?? 0);
}
