"use strict";
// Text from the analysed program enters the page only through textContent.

const ROW_HEIGHT = 26;
const DEEPEST_INDENT = 10;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

/** The flows that pass the filters, and their rows, with a heading before each sink's. */
let shown = [];
let rows = [];
let flowAt = 0;
let stepAt = 0;

const stepOf = (flow, at) => data.steps[flow.path.at(at)[0]];
const fileOf = (step) => data.files[step.file];
const placeOf = (step) => (step.line && fileOf(step) ? `${fileOf(step).name}:${step.line}` : `${step.function}()`);
const nameOf = (step) => step.text.slice(step.text.indexOf(" ") + 1);
const clamp = (at, length) => Math.max(0, Math.min(at, length - 1));

function element(tag, className, text, ...children) {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  made.append(...children);
  return made;
}

function markCurrent(item, isCurrent) {
  if (isCurrent) item.setAttribute("aria-current", "true");
  else item.removeAttribute("aria-current");
}

function filter() {
  const [rule, rank, file] = ["rule", "rank", "file"].map((id) => byId(id).value.trim());
  shown = data.flows.filter(
    (flow) =>
      (rule === "" || flow.rule === Number(rule)) &&
      (rank === "" || flow.precise === (rank === "precise")) &&
      (file === "" || [0, -1].some((end) => placeOf(stepOf(flow, end)).includes(file))),
  );
  rows = [];
  shown.forEach((flow, at) => {
    const previous = shown[at - 1];
    if (previous?.sink !== flow.sink || previous.rule !== flow.rule) rows.push({ at, isHeading: true });
    flow.row = rows.push({ at, isHeading: false }) - 1;
  });
  byId("rows").style.height = `${rows.length * ROW_HEIGHT}px`;
  byId("count").textContent = `${shown.length.toLocaleString("en")} of ${data.total.toLocaleString("en")} flows`;
  chooseFlow(0);
}

/** Only the rows in view exist, which keeps a list of any length quick. */
function drawRows() {
  const list = byId("flows");
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const visible = rows.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 1);
  const drawn = visible.map(({ at, isHeading }, offset) => {
    const flow = shown[at];
    const step = stepOf(flow, isHeading ? -1 : 0);
    const text = isHeading ? nameOf(step) : `${flow.precise ? "from" : "maybe from"} ${nameOf(step)}`;
    const kind = isHeading ? "group" : flow.precise ? "" : "is-approximate";
    const row = element("div", `row ${kind}`, text, element("span", "place", placeOf(step)));
    row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
    row.title = `${text} ${placeOf(step)}`;
    row.onclick = () => chooseFlow(at);
    markCurrent(row, !isHeading && at === flowAt);
    return row;
  });
  byId("rows").replaceChildren(...drawn);
}

function chooseFlow(at) {
  flowAt = clamp(at, shown.length);
  const flow = shown[flowAt];
  if (!flow) {
    byId("title").textContent = data.total ? "No flow passes these filters" : "No flows found";
    ["rows", "about", "path", "where", "code"].forEach((id) => byId(id).replaceChildren());
    return;
  }
  const list = byId("flows");
  const top = flow.row * ROW_HEIGHT;
  list.scrollTop = Math.min(top - ROW_HEIGHT, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
  drawRows();

  const rule = data.rules[flow.rule];
  const rank = flow.precise ? "precise" : "rests on an approximation";
  const [source, sink] = [0, -1].map((end) => nameOf(stepOf(flow, end)));
  const verb = flow.precise ? "reaches" : "may reach";
  byId("title").textContent = `Data from ${source} ${verb} argument ${flow.argument} of ${sink}`;
  byId("about").textContent = `${rule.id}${rule.cwe ? ` (CWE-${rule.cwe})` : ""}: ${rule.title} · ${rank}`;
  byId("path").replaceChildren(...flow.path.map(pathItem));
  chooseStep(0);
}

function pathItem([number, depth, hidden], at) {
  const step = data.steps[number];
  const text = hidden ? `${step.text} (+${hidden} more)` : step.text;
  const item = element("li", `is-${step.approximate ? "approximate" : step.kind}`, text, element("span", "place", placeOf(step)));
  item.style.textIndent = `${2 * Math.min(depth, DEEPEST_INDENT)}ch`;
  item.title = `${text} ${placeOf(step)}`;
  item.onclick = () => chooseStep(at);
  return item;
}

function chooseStep(at) {
  const flow = shown[flowAt];
  if (!flow) return;
  stepAt = clamp(at, flow.path.length);
  const items = [...byId("path").children];
  items.forEach((item, position) => markCurrent(item, position === stepAt));
  items[stepAt].scrollIntoView({ block: "nearest" });
  const step = stepOf(flow, stepAt);
  byId("where").textContent = `${stepAt + 1}/${items.length} · ${placeOf(step)} in ${step.function}`;
  drawCode(flow, step);
}

function drawCode(flow, step) {
  const code = byId("code");
  const lines = fileOf(step)?.lines ?? {};
  if (!(step.line in lines)) {
    const advice = step.line ? "The file was not found; pass --source-root." : "No line is known; compile with -g.";
    code.replaceChildren(element("p", "", advice));
    return;
  }
  const steps = flow.path.map(([number]) => data.steps[number]);
  const onPath = new Set(steps.filter((other) => other.file === step.file).map((other) => other.line));
  let first = step.line;
  while (first - 1 in lines && step.line - first < 100) first--;
  const drawn = [];
  for (let line = first; line in lines && line - step.line < 100; line++) {
    const row = element("div", onPath.has(line) ? "on-path" : "", lines[line]);
    row.dataset.line = line;
    markCurrent(row, line === step.line);
    drawn.push(row);
  }
  code.replaceChildren(...drawn);
  code.scrollTo(0, drawn[step.line - first].offsetTop - code.offsetTop - code.clientHeight / 2);
}

function chooseSink(direction) {
  const headings = rows.filter((row) => row.isHeading).map((row) => row.at);
  chooseFlow((direction > 0 ? headings.find((at) => at > flowAt) : headings.findLast((at) => at < flowAt)) ?? flowAt);
}

const keys = {
  ArrowDown: () => chooseFlow(flowAt + 1),
  ArrowUp: () => chooseFlow(flowAt - 1),
  ArrowRight: () => chooseStep(stepAt + 1),
  ArrowLeft: () => chooseStep(stepAt - 1),
  PageDown: () => chooseSink(1),
  PageUp: () => chooseSink(-1),
  Home: () => chooseStep(0),
  End: () => chooseStep(Infinity),
  "/": () => byId("file").focus(),
};
Object.assign(keys, { j: keys.ArrowDown, k: keys.ArrowUp, l: keys.ArrowRight, h: keys.ArrowLeft });

document.addEventListener("keydown", (event) => {
  if (event.target.matches("input, select")) {
    if (event.key === "Escape" || event.key === "Enter") event.target.blur();
  } else if (Object.hasOwn(keys, event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    keys[event.key]();
  }
});

data.rules.forEach((rule, number) => {
  if (data.flows.some((flow) => flow.rule === number)) byId("rule").add(new Option(rule.id, number));
});
byId("notes").append(...data.notes.map((note) => element("p", "", note)));
["rule", "rank", "file"].forEach((id) => byId(id).addEventListener("input", filter));
byId("flows").addEventListener("scroll", drawRows);
window.addEventListener("resize", drawRows);
filter();
