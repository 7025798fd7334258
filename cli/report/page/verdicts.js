// The verdicts: the user's properties, and under them those of the protocol that need no attention.
const badge = (outcome, text) => element("span", { class: `outcome ${outcome}` }, text);
const isDatedViolation = ({ outcome, time }) => outcome === "violated" && time !== undefined;

// A margin is null if it is infinite, and then there is nothing to say of it.
function marginLine({ outcome, margin, margin_time: time, margin_error: error }, showTime) {
  if (typeof margin !== "number") return null;
  return element("div", { class: "margin" },
    outcome === "inconclusive" ? "margin so far " : "margin ", element("b", {}, rounded(margin)),
    ` at ${withUnit(Number(rounded(time, 9)), time || 1)} `,
    showTime ? button("Go there", () => showTime(time)) : null,
    error > 0 ? element("span", { class: "note" },
      `from samples, between which a comparison moved by up to ${rounded(error, 2)}`) : null);
}

// `formulas` maps names to their text. `showTime` shows the time of a violation on the page.
function putVerdicts(verdicts, formulas = new Map(), showTime = null) {
  const isRoutine = ({ name, outcome }) =>
    /^(P[0-4]|conformance)$/.test(name) && outcome !== "violated" && !formulas.has(name);
  const row = (verdict) => {
    const { name, outcome, detail, evidence, time } = verdict;
    return [badge(outcome, outcome), element("b", {}, name), [
      formulas.has(name) ? element("div", {}, code(formulas.get(name))) : null,
      detail ? `${detail} ` : null,
      showTime && isDatedViolation(verdict) ? button("Show", () => showTime(time)) : null,
      evidence?.length ? element("pre", {}, evidence.join("\n")) : null,
      marginLine(verdict, showTime)]];
  };
  const routine = verdicts.filter(isRoutine);
  put(heading("Verdicts"), table(verdicts.filter((verdict) => !isRoutine(verdict)).map(row)),
    routine.length === 0 ? null : element("div", { class: "protocol note" }, "The protocol: ",
      routine.map(({ name, outcome }) => badge(outcome, `${name} ${outcome}`))));
}
