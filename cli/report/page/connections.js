// The connection diagram. Discrete components stand on the left and plants on the right, with a row
// for each end of a link.
const BOX_WIDTH = 190;
const PORT_HEIGHT = 18;
const COLUMNS = { discrete: 110, continuous: 560 };

function componentBox({ name, kind, domain }, y, height) {
  const x = COLUMNS[domain];
  return [
    shape("rect", { x, y, width: BOX_WIDTH, height, rx: 6, stroke: "#aab2bd",
                    fill: domain === "discrete" ? "#f6f1e9" : "#eaf1f9" }),
    shape("text", { x: x + 10, y: y + 18, "font-weight": 600 }, name,
      shape("tspan", { class: "note", dx: 8, "font-weight": 400 }, kind))];
}

// Each link is [from, output, to, input, type].
function connectionDiagram(members, links) {
  const wires = links
    .filter(([from, , to]) => [from, to].every((end) => isUsersComponent(members[end].name)))
    .map(([from, output, to, input, type]) => ({
      type, ends: [{ member: from, port: output, other: to },
                   { member: to, port: input, other: from }] }));
  const bottoms = { discrete: 4, continuous: 4 };
  const boxes = members.flatMap((member, number) => {
    if (!isUsersComponent(member.name)) return [];
    const ends = wires.flatMap((wire) => wire.ends).filter((end) => end.member === number);
    const [top, height] = [bottoms[member.domain], 30 + PORT_HEIGHT * ends.length];
    bottoms[member.domain] += height + 16;
    const ports = ends.map((end, row) => {
      // A wire to the other column leaves on the inner side, and one within a column on the outer.
      const isRight =
        (member.domain === "discrete") !== (members[end.other].domain === member.domain);
      Object.assign(end, { x: COLUMNS[member.domain] + (isRight ? BOX_WIDTH : 0),
                           y: top + 34 + PORT_HEIGHT * row, side: isRight ? 1 : -1 });
      return shape("text", { x: end.x - 8 * end.side, y: end.y + 4,
                             "text-anchor": isRight ? "end" : "start" }, end.port);
    });
    return [...componentBox(member, top, height), ...ports];
  });
  const control = (end) => `${end.x + 110 * end.side} ${end.y}`;
  const arrows = wires.map(({ type, ends: [from, to] }) =>
    arrow(`M${from.x} ${from.y}C${control(from)} ${control(to)} ${to.x} ${to.y}`,
      type === "event" ? EVENT : PLAIN));
  return shape("svg", { width: 870, height: Math.max(bottoms.discrete, bottoms.continuous) },
    arrowheads(), boxes, arrows);
}
