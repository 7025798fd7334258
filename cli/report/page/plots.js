// Plots that share one time axis.
const SNAP_PIXELS = 6;
const DOUBLE_CLICK_MS = 400;
const MOST_NAMED_MARKS = 4;
const VIOLATION = "#c62828";

// One table for several lines, each a list of [time, value]. A line may jump, and so have several
// points at one time.
function joined(lines) {
  const rows = new Map();
  lines.forEach((line, column) => {
    let repeat = 0;
    line.points.forEach(([time, value], i) => {
      repeat = i > 0 && line.points[i - 1][0] === time ? repeat + 1 : 0;
      const key = `${time} ${repeat}`;
      if (!rows.has(key)) rows.set(key, { repeat, cells: [time, ...lines.map(() => null)] });
      rows.get(key).cells[column + 1] = value;
    });
  });
  return [...rows.values()]
    .sort((a, b) => a.cells[0] - b.cells[0] || a.repeat - b.repeat)
    .map((row) => row.cells);
}

// Of no times, Infinity.
const nearestTo = (time, times) => times.reduce((best, other) =>
  (Math.abs(other - time) < Math.abs(best - time) ? other : best), Infinity);

class Plots {
  // `stateEvents` are times, and `violations` are {name, time}. `onPick` gets the time of a click.
  // The data go from `start` to `last`, and the axis on for the part `margin` of that. `gutter` is
  // the room for the labels of values, in pixels.
  constructor(parent, last,
    { stateEvents = [], violations = [], onPick = null, margin = 0, gutter = 70, start = 0 } = {}) {
    Object.assign(this, { parent, last, stateEvents, violations, onPick, gutter, start });
    Object.assign(this, { plots: [], cursor: null, isZooming: false, pendingClick: null });
    this.end = start + ((last - start) * (1 + margin) || 1);
    parent.append(note(button("Zoom out", () => this.zoomOut()),
      "Drag to zoom, shift-drag to pan, and double-click to zoom out.",
      onPick ? " Click an event to see its messages." : null));
  }

  zoom(range, source = null) {
    if (this.isZooming) return;
    this.isZooming = true;
    this.plots.filter(({ graph }) => graph !== source)
      .forEach(({ graph }) => graph.updateOptions({ dateWindow: range }));
    this.isZooming = false;
  }

  zoomOut() {
    this.plots.forEach(({ graph, valueRange }) => graph.updateOptions({ valueRange }, true));
    this.zoom([this.start, this.end]);
  }

  zoomAround(time) {
    const near = (this.end - this.start) / 20;
    this.zoom([Math.max(this.start, time - near), Math.min(this.end, time + near)]);
  }

  setCursor(time) {
    this.cursor = time;
    this.zoom(this.plots[0]?.graph.xAxisRange());
  }

  // A click near one of the plot's own events, or else near a mark, means its exact time. The
  // pick moves the page, so it waits until the click has proved to be no double one.
  click(event, graph, ownEvents) {
    const time = graph.toDataXCoord(graph.eventToDomCoords(event)[0]);
    const isNear = (other) =>
      Math.abs(graph.toDomXCoord(other) - graph.toDomXCoord(time)) <= SNAP_PIXELS;
    const exact = [ownEvents, this.violations.map((violation) => violation.time), this.stateEvents]
      .map((times) => nearestTo(time, times)).find(isNear);
    clearTimeout(this.pendingClick);
    if (this.onPick && event.detail < 2) {
      const picked = exact ?? Number(rounded(time, 12));
      this.pendingClick = setTimeout(() => this.onPick(picked), DOUBLE_CLICK_MS);
    }
  }

  // State events that would fill the plot are left to their rows of dots, until a zoom parts them.
  drawMarks(canvas, area, graph) {
    const [from, to] = graph.xAxisRange();
    const isInView = (time) => time !== null && from <= time && time <= to;
    const column = (time) => Math.round(graph.toDomXCoord(time));
    const draw = (x, colour, width) => {
      canvas.fillStyle = colour;
      canvas.fillRect(x - 1, area.y, width, area.h);
    };
    const columns = new Set(this.stateEvents.filter(isInView).map(column));
    if (columns.size < area.w / 3) columns.forEach((x) => draw(x, "#f0c9a0", 1));
    if (isInView(this.cursor)) draw(column(this.cursor), PLAIN, 1);
    this.violations.filter(({ time }) => isInView(time))
      .forEach(({ time }) => draw(column(time), VIOLATION, 2));
  }

  nameViolations(box, graph) {
    const [from, to] = graph.xAxisRange();
    box.querySelectorAll(".mark").forEach((mark) => mark.remove());
    this.violations.filter(({ time }) => from <= time && time <= to).slice(0, MOST_NAMED_MARKS)
      .forEach(({ name, time }, row) => {
        const x = graph.toDomXCoord(time);
        const side = x < box.clientWidth / 2 ? `left:${x + 3}px` :
          `right:${box.clientWidth - x + 3}px`;
        box.append(element("div", { class: "mark", style: `${side};top:${17 * row}px` }, name));
      });
  }

  interactions() {
    const usual = Dygraph.defaultInteractionModel;
    const mousedown = (event, graph, context) => {
      usual.mousedown(event, graph, context);
      context.is2DPan = false;
    };
    return { ...usual, mousedown, dblclick: () => this.zoomOut() };
  }

  // Each line is {name, points, text, isThinned}; `text` words a value for the legend. `events` are
  // the times that a click may mean, and `underlay` draws behind the lines. The rest is dygraphs'.
  add(title, lines, height, { events = [], underlay = () => {}, yAxis = {}, ...options } = {}) {
    const legend = element("span", { class: "legend" });
    const show = (time, values) => legend.replaceChildren(
      ...lines.map(({ name, text = rounded }, i) =>
        element("span", { style: `color:${COLOURS[i]}` },
          values[i] === undefined ? name : `${name} ${text(values[i])}`)),
      element("span", { class: "note" }, time !== null ? `at ${withUnit(time, this.end)}` :
        lines.some((line) => line.isThinned) ? "(thinned)" : ""));
    const box = element("div", { class: "plot", style: `height:${height}px` });
    this.parent.append(element("h3", {}, title, legend), box);
    show(null, []);
    const rows = joined(lines);
    const isFirst = this.plots.length === 0;
    const graph = new Dygraph(box, rows.length ? rows : [[0, ...lines.map(() => null)]], {
      labels: ["t", ...lines.map((_, i) => `line${i}`)], colors: COLOURS, legend: "never",
      strokeWidth: 1.5, connectSeparatedPoints: true, dateWindow: [this.start, this.end],
      yRangePad: 6, rightGap: 24, gridLineColor: "#e8ebef", axisLineColor: "#aab2bd",
      interactionModel: this.interactions(),
      axes: {
        x: { drawGrid: false, pixelsPerLabel: 90, axisLabelWidth: 110,
             axisLabelFormatter: (time) => withUnit(time, this.end) },
        y: { pixelsPerLabel: 18, axisLabelWidth: this.gutter,
             axisLabelFormatter: (value) => rounded(value, 8), ...yAxis },
      },
      underlayCallback: (canvas, area, drawn) => {
        underlay(canvas, drawn);
        this.drawMarks(canvas, area, drawn);
      },
      drawCallback: (drawn, isInitial) => {
        if (isFirst) this.nameViolations(box, drawn);
        if (!isInitial) this.zoom(drawn.xAxisRange(), drawn);
      },
      highlightCallback: (event, time, points) => show(time, lines.map((_, i) =>
        points.find((point) => point.name === `line${i}` && Number.isFinite(point.yval))?.yval)),
      unhighlightCallback: () => show(null, []),
      clickCallback: (event) => this.click(event, graph, events),
      ...options,
    });
    this.plots.push({ graph, valueRange: options.valueRange ?? null });
  }

  // A value that holds from each point on, and is `initial`, if that is given, before the first.
  // With `dotted`, each point is an event.
  addHeld(title, line, height, { initial, dotted = false, ...options } = {}) {
    const start = initial === undefined ? [] : [[0, initial]];
    const points = [...start, ...line.points];
    const drawPointCallback = (graph, name, canvas, x, y, colour, size, row) =>
      row >= start.length && row < points.length &&
      Dygraph.Circles.DEFAULT(graph, name, canvas, x, y, colour, size);
    this.add(title, [{ ...line, points: [...points, [this.last, points.at(-1)[1]]] }], height, {
      stepPlot: true, drawPoints: dotted, pointSize: 3, drawPointCallback,
      events: line.points.map(([time]) => time), ...options });
  }

  // A row of dots for each line.
  addEvents(title, lines) {
    for (let from = 0; from < lines.length; from += COLOURS.length) {
      this.addEventRows(title, lines.slice(from, from + COLOURS.length));
    }
  }

  addEventRows(title, lines) {
    const rows = lines.map((line, i) =>
      ({ text: () => "fires", ...line, points: line.points.map(([time]) => [time, -i]) }));
    this.add(title, rows, 34 + 14 * rows.length, {
      strokeWidth: 0, drawPoints: true, pointSize: 3, valueRange: [0.5 - rows.length, 0.5],
      yAxis: { ticker: () => [] }, events: rows.flatMap((row) => row.points.map(([t]) => t)) });
  }

  // Each point is [time, low, high], and holds up to the next.
  addBand(title, points) {
    const side = (name, i) => ({ name, points: points.map((point) => [point[0], point[i]]) });
    const underlay = (canvas, graph) => points.slice(1).forEach(([end], i) => {
      const [start, low, high] = points[i];
      const [left, right] = [start, end].map((time) => Math.round(graph.toDomXCoord(time)));
      const [top, bottom] = [high, low].map((value) => graph.toDomYCoord(value));
      canvas.fillStyle = "#dce8f6";
      canvas.fillRect(left, top, right - left, bottom - top);
    });
    this.add(title, [side("at most", 2), side("at least", 1)], 220,
      { stepPlot: true, strokeWidth: 1, underlay });
  }
}
