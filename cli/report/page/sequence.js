// The sequence view: the messages between the bus and the participants around one time.
const MESSAGES_AT_ONCE = 16;

function sequenceDiagram(members, messages, picked) {
  const involved = [...new Set(messages.map(({ member }) => member))].sort((a, b) => a - b);
  const discrete = involved.filter((member) => members[member].domain === "discrete");
  const lanes = [...discrete, "bus", ...involved.filter((member) => !discrete.includes(member))];
  const spacing = Math.max(90, Math.min(380, 800 / (lanes.length - 1)));
  const x = (lane) => 190 + spacing * lanes.indexOf(lane);
  const width = Math.max(1040, x(lanes.at(-1)) + 60);
  let y = 22;
  const rows = messages.flatMap(({ member, time, text, isRequest, stateEvent, followsGap }, i) => {
    const gap = followsGap ?
      shape("text", { x: 0, y: (y += 24), class: "note" }, "\u22ee messages left out") : null;
    y += 24;
    const [from, to] = isRequest ? [x("bus"), x(member)] : [x(member), x("bus")];
    const isLeft = x(member) < x("bus");
    return [
      gap,
      i > 0 && messages[i - 1].time === time ? null
        : shape("text", { x: 0, y, "font-weight": time === picked ? 700 : 400 }, `t = ${time} s`),
      arrow(`M${from} ${y}H${to}`, stateEvent ? EVENT : PLAIN,
        isRequest ? {} : { "stroke-dasharray": "4 3" }),
      shape("text", { x: x("bus") + (isLeft ? -14 : 14), y: y - 5, class: "note",
                      "text-anchor": isLeft ? "end" : "start" }, text)];
  });
  const height = y + 22;
  const lifelines = lanes.flatMap((lane) => [
    shape("line", { x1: x(lane), x2: x(lane), y1: 22, y2: height, stroke: "#c9cfd7" }),
    shape("text", { x: x(lane), y: 14, "text-anchor": "middle", "font-weight": 600 },
      lane === "bus" ? lane : shownName(members[lane].name))]);
  return shape("svg", { width, height }, arrowheads(), lifelines, rows);
}

class SequenceView {
  // `onShow` gets the time whose messages are shown.
  constructor({ members, messages, all_messages: isWhole }, end, onShow) {
    Object.assign(this, { members, isWhole, end, onShow, first: 0, picked: null });
    this.messages = messages.map(([member, time, text, isRequest, stateEvent, followsGap]) =>
      ({ member, time, text, isRequest, stateEvent, followsGap }));
    this.field = element("input", { id: "time", size: 18, "aria-label": "Time in seconds",
                                    onchange: () => this.show(Number(this.field.value) || 0) });
    this.notice = element("div", { class: "notice", hidden: "" });
    this.diagram = element("div", { class: "scroll", id: "sequence" });
    const page = (direction) => () => this.draw(this.first + direction * (MESSAGES_AT_ONCE - 2));
    this.element = element("div", {}, heading("Synchronization"),
      element("p", {}, button("Earlier", page(-1)), button("Later", page(1)), "near t = ",
        this.field, "s"),
      this.notice, this.diagram,
      note("Requests are solid and replies dashed; orange ones tell of a state event."));
  }

  get firstStateEvent() {
    return this.messages.find(({ isRequest, stateEvent }) => isRequest && stateEvent)?.time;
  }

  draw(first) {
    this.first = Math.max(0, Math.min(first, this.messages.length - MESSAGES_AT_ONCE));
    this.diagram.replaceChildren(sequenceDiagram(this.members,
      this.messages.slice(this.first, this.first + MESSAGES_AT_ONCE), this.picked));
  }

  holds(time) {
    const next = this.messages.find((message) => message.time >= time * (1 - 1e-15));
    return this.isWhole || (next && (!next.followsGap || next.time <= time * (1 + 1e-15)));
  }

  show(asked) {
    const time = Math.max(0, Math.min(this.end, asked));
    const nearest = nearestTo(time, this.messages.map((message) => message.time));
    this.field.value = this.picked = Number.isFinite(nearest) ? nearest : 0;
    this.notice.hidden = this.holds(time);
    this.notice.replaceChildren(
      `The messages at ${time} s are not on this page; these are the nearest. To get them, run `,
      code(`tandem report . --at ${time}`), " in the folder of the results, and reload.");
    this.draw(this.messages.findIndex((message) => message.time === nearest) - 4);
    this.onShow(this.picked);
  }
}
