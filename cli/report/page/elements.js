// Builds the page's elements. All text from the data goes in as text, never as markup.
const COLOURS = ["#2a6fbb", "#d9730d", "#2e8b57", "#8e44ad", "#b8860b", "#00838f"];
const PLAIN = "#5b6675";
const EVENT = "#d9730d";

function fill(node, attributes, children) {
  Object.entries(attributes).forEach(([name, value]) =>
    name.startsWith("on") ? (node[name] = value) : node.setAttribute(name, value));
  children.flat().filter((child) => child !== null).forEach((child) => node.append(child));
  return node;
}

const element = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const put = (...nodes) => fill(document.body, {}, nodes);
const heading = (text) => element("h2", {}, text);
const note = (...parts) => element("p", { class: "note" }, parts);
const code = (text) => element("code", {}, text);
const button = (text, onclick) => element("button", { onclick }, text);
const table = (rows) => element("table", {}, rows.map((cells) =>
  element("tr", {}, cells.map((cell) => element("td", {}, cell)))));

function putTitle(system, subtitle) {
  document.title = `Tandem: ${system}`;
  put(element("h1", {}, system), note(subtitle));
}

const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const arrowheads = () => shape("defs", {}, [PLAIN, EVENT].map((colour) =>
  shape("marker", { id: `head${colour.slice(1)}`, viewBox: "0 0 10 10", refX: 10, refY: 5,
                    markerWidth: 7, markerHeight: 7, orient: "auto" },
    shape("path", { d: "M0 0L10 5L0 10z", fill: colour }))));

const arrow = (path, colour, attributes = {}) => shape("path",
  { d: path, fill: "none", stroke: colour, "marker-end": `url(#head${colour.slice(1)})`,
    ...attributes });

// Tandem adds a component of this name to watch properties that span several.
const isUsersComponent = (name) => !name.startsWith("__");
const shownName = (name) =>
  (isUsersComponent(name) ? name : name === "__caller" ? "(caller)" : "(properties)");

const rounded = (value, digits = 6) => String(Number(value.toPrecision(digits)));

// In the unit that suits a time of `scale` seconds.
function withUnit(seconds, scale) {
  const [factor, unit] = [[1, "s"], [1e3, "ms"], [1e6, "\u00b5s"], [1e9, "ns"]]
    .find(([f]) => scale * f >= 1) || [1e12, "ps"];
  return `${rounded(seconds * factor, 13)} ${unit}`;
}
