// The verdicts: the user's properties, and under them those of the protocol that need no attention.
const badge = (outcome, text) => element("span", { class: `outcome ${outcome}` }, text);

// `formulas` maps names to their text. `showTime` shows the time of a violation on the page.
function putVerdicts(verdicts, formulas = new Map(), showTime = null) {
  const isRoutine = ({ name, outcome }) =>
    /^(P[0-4]|conformance)$/.test(name) && outcome !== "violated" && !formulas.has(name);
  const row = ({ name, outcome, detail, evidence, time }) => [
    badge(outcome, outcome), element("b", {}, name), [
      formulas.has(name) ? element("div", {}, code(formulas.get(name))) : null,
      detail ? `${detail} ` : null,
      showTime && time !== undefined ? button("Show", () => showTime(time)) : null,
      evidence?.length ? element("pre", {}, evidence.join("\n")) : null]];
  const routine = verdicts.filter(isRoutine);
  put(heading("Verdicts"), table(verdicts.filter((verdict) => !isRoutine(verdict)).map(row)),
    routine.length === 0 ? null : element("div", { class: "protocol note" }, "The protocol: ",
      routine.map(({ name, outcome }) => badge(outcome, `${name} ${outcome}`))));
}
