// Lays out the page of a verification.
function addStatePlot(plots, component, transitions) {
  const states = [...new Set(transitions.flatMap(({ from, to }) => [from, to]))];
  const points = transitions.map(({ time, to }) => [time, states.indexOf(to)]);
  // dygraphs takes a label as markup.
  const ticker = () => states.map((state, v) => ({ v, label: element("i", {}, state).innerHTML }));
  plots.addHeld(component, { name: "state", points, text: (i) => states[i] },
    44 + 16 * states.length, { initial: 0, dotted: true, valueRange: [-0.2, states.length - 0.8],
                               yAxis: { ticker } });
}

function addValuePlots(plots, component, steps) {
  const lines = [...new Set(steps.flatMap((step) => Object.keys(step.values)))].map((name) => ({
    name, points: steps.filter((step) => Object.hasOwn(step.values, name))
      .map((step) => [step.time, step.values[name]]) }));
  const isAllOnes = ({ points }) => points.every(([, value]) => value === 1);
  plots.addEvents(component, lines.filter(isAllOnes).map((line) => ({ ...line, text: () => 1 })));
  lines.filter((line) => !isAllOnes(line))
    .forEach((line) => plots.addHeld(component, line, 90, { dotted: true }));
}

function putCounterexample({ name, outcome, run }) {
  const isViolated = outcome === "violated";
  const curves = Object.entries(run.curves ?? {}).filter(([, points]) => points.length > 0);
  const parent = element("div");
  put(heading(`${isViolated ? "Counterexample to" : "Witness of"} ${name}`),
    run.steps.length + curves.length > 0 ? parent : null);
  const plots = new Plots(parent, run.end,
    { margin: 0.05, gutter: 140, violations: isViolated ? [{ name, time: run.end }] : [] });
  for (const [output, points] of curves) {
    const dot = output.indexOf(".");
    plots.add(output.slice(0, dot), [{ name: output.slice(dot + 1), points }], 190);
  }
  for (const component of new Set(run.steps.map((step) => step.component))) {
    const own = run.steps.filter((step) => step.component === component);
    const transitions = own.filter(({ kind, to }) => kind === "transition" && to !== "");
    if (transitions.length > 0) addStatePlot(plots, component, transitions);
    addValuePlots(plots, component, own);
  }
  put(element("div", { class: "steps" }, table(run.steps.map(({ time, component, text }) =>
    [`${time} s`, element("b", {}, component), text]))),
  element("p", {}, run.ending || `It ends at ${run.end} s.`),
  run.replay ? note("To simulate it, and plot all its signals: ",
    code(`tandem run SYSTEM --replay ${run.replay}`), ", with that file from this folder.") : null);
}

function putVerification({ verification: { system, properties, verdicts }, enclosures }) {
  putTitle(system, "Every behaviour, for all time");
  putVerdicts(verdicts, new Map(Object.entries(properties ?? {})));
  if (enclosures.length > 0) {
    const parent = element("div");
    put(heading("Proved enclosures"), parent);
    const end = Math.max(...enclosures.map(({ points }) => points.at(-1)?.[0] ?? 0));
    const plots = new Plots(parent, end);
    enclosures.forEach(({ name, points }) => plots.addBand(name, points));
  }
  verdicts.filter((verdict) => verdict.run).forEach(putCounterexample);
}
