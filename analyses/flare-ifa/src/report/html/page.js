"use strict";
// Text from the analysed program enters the page only through textContent.

const ROW_HEIGHT = 46;
const DEEPEST_INDENT = 10;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const spots = data.spots.map(([kind, deed, holder, within, file, line]) => {
  const spot = { kind: data.words[kind], deed: data.words[deed], holder: data.words[holder], line };
  Object.assign(spot, { function: data.words[within], file: data.files[file] });
  spot.place = line && spot.file ? `${spot.file.name}:${line}` : `${spot.function}()`;
  return spot;
});
const findings = readFindings(restore(data.findings));

/** A negative number, with the position after it, repeats that many earlier numbers. */
function restore(short) {
  const numbers = [];
  for (let at = 0; at < short.length; at++) {
    if (short[at] >= 0) numbers.push(short[at]);
    else for (let left = -short[at], from = short[++at]; left > 0; left--) numbers.push(numbers[from++]);
  }
  return numbers;
}

function readFindings(numbers) {
  let at = 0;
  const take = (length) => numbers.slice(at, (at += length));
  const way = () => {
    const [confidence, headline, source, length] = take(4);
    // A source's spot has its class where a step's has its holder.
    return { confidence: data.words[confidence], headline: data.words[headline], source: spots[source], path: take(length) };
  };
  const read = [];
  while (at < numbers.length) {
    const [rule, call, sink, programs, sources, length] = take(6);
    const ways = Array.from({ length }, way);
    read.push({ rule, at: spots[call], sink: spots[sink], programs: data.words[programs], sources, ways });
  }
  return read;
}

/** The findings that pass the filters, the steps of the chosen one, and those of them that no fold hides. */
let shown = [];
let steps = [];
let visible = [];
let findingAt = 0;
let stepAt = 0;

const clamp = (at, length) => Math.max(0, Math.min(at, length - 1));
const number = (value) => value.toLocaleString("en");

function element(tag, className, text, ...children) {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  made.append(...children);
  return made;
}

function markCurrent(item, isCurrent) {
  if (isCurrent) item.setAttribute("aria-current", "true");
  else item.removeAttribute("aria-current");
}

function stepsOf({ path }) {
  let depth = 0;
  return path.map((step) => {
    const [spot, descent, folds] = data.steps[step];
    return { spot: spots[spot], depth: (depth += descent), folds, isOpen: false };
  });
}

function filter() {
  const [rule, confidence, sourceClass, text] = ["rule", "confidence", "class", "search"].map((id) => byId(id).value.trim());
  const mentions = (spot) => [spot.place, spot.function, spot.deed].some((word) => word.includes(text));
  const isMentioned = text ? data.steps.map(([spot]) => mentions(spots[spot])) : [];
  const passes = (way) => mentions(way.source) || way.path.some((step) => isMentioned[step]);
  shown = findings.filter(
    (finding) =>
      (rule === "" || data.rules[finding.rule].id === rule) &&
      (confidence === "" || finding.ways[0].confidence === confidence) &&
      (sourceClass === "" || finding.ways.some((way) => way.source.holder === sourceClass)) &&
      (text === "" || mentions(finding.at) || finding.ways.some(passes)),
  );
  byId("rows").style.height = `${shown.length * ROW_HEIGHT}px`;
  byId("count").textContent = `${number(shown.length)} of ${number(findings.length)} findings`;
  chooseFinding(0);
}

/** Only the rows in view exist, which keeps a list of any length quick. */
function drawRows() {
  const list = byId("findings");
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const drawn = shown.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 1).map((finding, offset) => {
    const [{ at, sink, ways }, rule] = [finding, data.rules[finding.rule]];
    const level = element("span", `level is-${ways[0].confidence}`, ways[0].confidence);
    const heading = element("div", "", "", level, element("b", "", at.deed), element("span", "place", at.place));
    const origin = element("div", "origin", `${ways[0].source.deed} → ${sink.deed}${sink.line ? `:${sink.line}` : ""} · ${rule.id}`);
    const row = element("div", `row severity-${rule.severity}`, "", heading, origin);
    row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
    row.title = `${ways[0].headline} (${at.place})`;
    row.onclick = () => chooseFinding(first + offset);
    markCurrent(row, first + offset === findingAt);
    return row;
  });
  byId("rows").replaceChildren(...drawn);
}

function chooseFinding(at) {
  findingAt = clamp(at, shown.length);
  const finding = shown[findingAt];
  byId("chooser").hidden = !finding;
  if (!finding) {
    const nothing = data.unlisted ? "No findings of high or medium confidence" : "No flows found";
    byId("title").textContent = findings.length ? "No finding passes these filters" : nothing;
    ["rows", "about", "path", "where", "code"].forEach((id) => byId(id).replaceChildren());
    steps = visible = [];
    return;
  }
  const list = byId("findings");
  const top = findingAt * ROW_HEIGHT;
  list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
  drawRows();

  const options = finding.ways.map(({ source, confidence, path }, position) => {
    const advice = path.length ? "" : ` (for its path: --from ${source.place} --to ${finding.at.place})`;
    const text = `${source.deed} at ${source.place} · ${source.holder} · ${confidence}${advice}`;
    return Object.assign(new Option(text, position), { disabled: !path.length });
  });
  const unnamed = finding.sources - finding.ways.length;
  if (unnamed) options.push(Object.assign(new Option(`and ${number(unnamed)} more`), { disabled: true }));
  byId("way").replaceChildren(...options);
  chooseWay(0);
}

function chooseWay(at) {
  const finding = shown[findingAt];
  if (!finding) return;
  const position = finding.ways[at]?.path.length ? at : 0;
  const [way, rule] = [finding.ways[position], data.rules[finding.rule]];
  byId("way").value = position;
  const headline = way.headline[0].toUpperCase() + way.headline.slice(1);
  byId("title").replaceChildren(...headline.split("`").map((part, at) => (at % 2 ? element("code", "", part) : part)));
  const facts = [
    `${rule.id}${rule.cwe ? ` (CWE-${rule.cwe})` : ""}: ${rule.title}`,
    `${rule.severity} severity`,
    `sink at ${finding.sink.place}`,
    `${way.confidence} confidence`,
    finding.sources > 1 && `${number(finding.sources)} sources`,
    finding.programs && `in ${finding.programs}`,
  ];
  byId("about").textContent = facts.filter(Boolean).join(" · ");
  steps = stepsOf(way);
  drawPath();
  // The finding's own call says the most.
  chooseStep(visible.findLastIndex(({ spot }) => spot.place === finding.at.place));
}

function drawPath() {
  visible = [];
  for (let at = 0; at < steps.length; at += 1 + (steps[at].isOpen ? 0 : steps[at].folds)) visible.push(steps[at]);
  const shallowest = Math.min(...visible.map((step) => step.depth));
  const item = ({ spot, depth, folds, isOpen }, at) => {
    const made = element("li", `is-${spot.kind}`, "", element("span", "deed", spot.deed));
    if (spot.holder) made.append(element("code", "holder", spot.holder));
    if (folds) {
      const button = element("button", "", isOpen ? "−" : `+${folds}`);
      button.setAttribute("aria-expanded", isOpen);
      button.tabIndex = -1;
      button.onclick = () => toggle(at);
      made.append(button);
    }
    made.append(element("span", "place", spot.place));
    made.style.paddingLeft = `calc(10px + ${1.5 * Math.min(depth - shallowest, DEEPEST_INDENT)}ch)`;
    made.title = `${spot.deed} ${spot.holder} ${spot.place}`;
    made.onclick = () => chooseStep(at);
    return made;
  };
  byId("path").replaceChildren(...visible.map(item));
}

function toggle(at) {
  if (!visible[at]?.folds) return;
  visible[at].isOpen = !visible[at].isOpen;
  drawPath();
  chooseStep(at);
}

function chooseStep(at) {
  if (!visible.length) return;
  stepAt = clamp(at, visible.length);
  const items = [...byId("path").children];
  items.forEach((item, position) => markCurrent(item, position === stepAt));
  items[stepAt].scrollIntoView({ block: "nearest" });
  const { spot } = visible[stepAt];
  byId("where").textContent = `${stepAt + 1}/${items.length} · ${spot.place} in ${spot.function}`;
  drawCode(spot);
}

function drawCode(spot) {
  const code = byId("code");
  const runs = Object.entries(spot.file?.code ?? {}).map(([first, lines]) => [Number(first), lines]);
  const [start, lines] = runs.find(([first, lines]) => first <= spot.line && spot.line < first + lines.length) ?? [];
  if (!lines) {
    const advice = spot.line ? "The file was not found; pass --source-root." : "No line is known; compile with -g.";
    code.replaceChildren(element("p", "", advice));
    return;
  }
  const onPath = new Set(steps.filter((other) => other.spot.file === spot.file).map((other) => other.spot.line));
  const first = Math.max(start, spot.line - 100);
  const drawn = lines.slice(first - start, spot.line + 100 - start).map((text, offset) => {
    const row = element("div", onPath.has(first + offset) ? "on-path" : "", text);
    row.dataset.line = first + offset;
    markCurrent(row, first + offset === spot.line);
    return row;
  });
  code.replaceChildren(...drawn);
  code.scrollTo(0, drawn[spot.line - first].offsetTop - code.offsetTop - code.clientHeight / 2);
}

const keys = {
  ArrowDown: () => chooseFinding(findingAt + 1),
  ArrowUp: () => chooseFinding(findingAt - 1),
  ArrowRight: () => chooseStep(stepAt + 1),
  ArrowLeft: () => chooseStep(stepAt - 1),
  PageDown: () => chooseFinding(findingAt + 10),
  PageUp: () => chooseFinding(findingAt - 10),
  Home: () => chooseStep(0),
  End: () => chooseStep(Infinity),
  Enter: () => toggle(stepAt),
  s: () => chooseWay(Number(byId("way").value) + 1),
  "/": () => byId("search").focus(),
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

const offer = (id, values) => new Set(values).forEach((value) => byId(id).add(new Option(value)));
offer("rule", findings.map((finding) => data.rules[finding.rule].id));
offer("confidence", findings.map((finding) => finding.ways[0].confidence));
offer("class", findings.flatMap((finding) => finding.ways.map((way) => way.source.holder)));
byId("notes").append(...data.notes.map((note) => element("p", "", note)));
byId("unlisted").textContent = data.unlisted ? `${data.unlisted}.` : "";
["rule", "confidence", "class", "search"].forEach((id) => byId(id).addEventListener("input", filter));
byId("way").addEventListener("input", (event) => chooseWay(Number(event.target.value)));
byId("findings").addEventListener("scroll", drawRows);
window.addEventListener("resize", drawRows);
filter();
