"use strict";
// Users' text enters the page through textContent alone, so it stays text.

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const [main, axis, chart] = [document.querySelector("main"), byId("axis"), byId("chart")];
const [search, lateOnly, tip] = [byId("search"), byId("late-only"), byId("tip")];

const MIN_ROW = 22, MAX_ROW = 110, TICK_GAP = 110, RIGHT = 16, LINE = 13; // pixels
const MAX_ZOOM = 1e7, ZOOM_STEP = 1.6, PAN_STEP = 0.2;
const MAX_LINES_ON_HOVER = 40, MAX_IN_LEGEND = 500;
const MAX_MOVING_LABELS = 300, REST = 250; // milliseconds
const DAY = 86400, WEEK = 7 * DAY;

const whole = plan.end - plan.begin;
const view = { begin: plan.begin, span: whole }; // the time that is on the screen
const size = { left: 0, width: 0, row: 0 }; // of the names, of the time beside them, and of a machine's row
let matches = null; // the batches that the search has found, or null without a search
let current = null; // the one among them that Enter has gone to

const xOf = (time) => size.left + ((time - view.begin) / view.span) * size.width;
const timeAt = (x) => view.begin + ((x - size.left) / size.width) * view.span;

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(chart.namespaceURI, tag);
  set(element, attributes);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function set(element, attributes) {
  for (const name in attributes) element.setAttribute(name, attributes[name]);
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = getComputedStyle(document.body).font;
const widths = new Map();

function widthOf(text) {
  if (!widths.has(text)) widths.set(text, ruler.measureText(text).width);
  return widths.get(text);
}

// The time axis

const clock = plan.clock;
const zone = clock?.zone && new Intl.DateTimeFormat("en", { timeZone: clock.zone, timeZoneName: "longOffset" });

function offsetAt(seconds) {
  if (!zone) return clock.offset;
  const [, sign, hours, minutes] = /([+-])(\d+):(\d+)/.exec(zone.format(1000 * seconds)) ?? [, "+", 0, 0];
  return (sign === "-" ? -60 : 60) * (60 * hours + Number(minutes));
}

function numberTicks(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
  const ticks = [];
  for (let at = Math.ceil(view.begin / step); at * step <= view.begin + view.span; at++) {
    ticks.push([at * step, String(Number((at * step).toPrecision(14)))]);
  }
  return ticks;
}

// Ticks fall on round times of the plant's clocks, whatever the zone of the browser.
function clockTicks(least) {
  const step = clock.steps.find((step) => step >= least * clock.unit) ?? Math.ceil((least * clock.unit) / WEEK) * WEEK;
  const [first, last] = [view.begin, view.begin + view.span].map((time) => clock.origin + time * clock.unit);
  const ticks = [];
  for (const offset of new Set([first, (first + last) / 2, last].map(offsetAt))) {
    for (let wall = Math.ceil((first + offset) / step) * step; wall - offset <= last; wall += step) {
      if (offsetAt(wall - offset) !== offset) continue;
      const text = new Date(1000 * wall).toISOString().replace("T", " ");
      const shown = step >= DAY ? text.slice(0, 10) : text.slice(5, step >= 60 ? 16 : 19);
      ticks.push([(wall - offset - clock.origin) / clock.unit, shown]);
    }
  }
  return ticks;
}

function drawAxis() {
  const height = size.row * plan.machines.length;
  axis.replaceChildren();
  byId("grid").replaceChildren();
  for (const [time, text] of (clock ? clockTicks : numberTicks)((view.span * TICK_GAP) / size.width)) {
    const x = xOf(time);
    add(byId("grid"), "line", { class: "grid", x1: x, x2: x, y2: height });
    const fits = Math.min(x, size.left + size.width + RIGHT - x) > widthOf(text) / 2;
    if (fits) add(axis, "text", { x, y: 31, "text-anchor": "middle" }, text);
  }
  const x = plan.frozen_until === null ? -1 : xOf(plan.frozen_until);
  const isShown = x >= size.left - 0.5 && x <= size.left + size.width + 0.5;
  set(byId("freeze"), { x1: x + 1, x2: x + 1, y2: height, visibility: isShown ? "visible" : "hidden" });
  const side = x > size.left + size.width / 2 ? "end" : "start";
  if (isShown) add(axis, "text", { x, y: 14, "text-anchor": side, "font-weight": "bold" }, "frozen until here");
}

// Batches and marks. Each has its boxes for good; a box has a top and a height as shares of its row.

function addBox(item, attributes, top, height) {
  const element = add(byId("boxes"), "rect", attributes);
  element.item = item;
  (item.boxes ??= []).push({ element, top, height });
}

for (const mark of plan.marks) {
  const [fill, thickness] = plan.kinds[mark.kind];
  addBox(mark, { class: "mark", fill }, 0.5 - 0.42 * thickness, 0.84 * thickness);
}
for (const bar of plan.bars) {
  const family = plan.families[bar.family];
  addBox(bar, { class: "batch", fill: family.fill }, 0.08, 0.84);
  if (family.stripe) addBox(bar, { class: "stripe", fill: family.stripe }, 0.08, 0.16);
  if (bar.is_late) addBox(bar, { class: "late" }, 0.8, 0.12);
  bar.words = [family.name, ...bar.jobs].map(folded);
}
// Outlines come after all bars, so that an overlapping bar hides none.
for (const bar of plan.bars) if (bar.has_violation) addBox(bar, { class: "violation" }, 0.08, 0.84);
const items = [...plan.marks, ...plan.bars];

function layOut() {
  const longest = plan.machines.reduce((most, name) => Math.max(most, widthOf(name)), 0);
  size.row = Math.min(MAX_ROW, Math.max(MIN_ROW, Math.floor((main.clientHeight - 40) / plan.machines.length)));
  set(chart, { height: size.row * plan.machines.length }); // this may bring a scroll bar, so the width comes after
  size.left = Math.min(longest + 22, main.clientWidth / 4);
  size.width = Math.max(1, main.clientWidth - size.left - RIGHT);
  for (const svg of [axis, chart]) set(svg, { width: main.clientWidth });
  set(byId("margin"), { width: size.left });
  byId("names").replaceChildren();
  plan.machines.forEach((name, row) => add(byId("names"), "text", { x: size.left - 10, y: (row + 0.5) * size.row }, name));
  for (const item of items) {
    for (const { element, top, height } of item.boxes) {
      set(element, { y: (item.row + top) * size.row, height: height * size.row });
    }
  }
  draw();
}

let labelTimer;

function draw(isMoving = false) {
  drawAxis();
  const roomy = [];
  for (const item of items) {
    // Cut to the screen, which keeps a label in view and the numbers small at any zoom.
    const left = Math.max(xOf(item.start), size.left - 4);
    const right = Math.min(xOf(item.end), size.left + size.width + RIGHT);
    const isFiltered = lateOnly.checked && item.jobs && !item.is_late;
    const isShown = right >= left && !isFiltered;
    const width = Math.max(0.7, right - left - (right - left > 3 ? 1 : 0));
    for (const { element } of item.boxes) {
      if (isShown !== item.isShown) element.style.display = isShown ? "" : "none";
      if (isShown) {
        element.x.baseVal.value = left;
        element.width.baseVal.value = width;
      }
    }
    item.isShown = isShown;
    if (isShown && item.jobs && width >= LINE - 2) roomy.push([item, left + width / 2, width]);
  }
  // Text is slow to lay out, so many labels wait until the view has come to rest.
  const drawLabels = () => roomy.forEach((place) => addLabel(byId("labels"), ...place));
  byId("labels").replaceChildren();
  clearTimeout(labelTimer);
  if (isMoving && roomy.length > MAX_MOVING_LABELS) labelTimer = setTimeout(drawLabels, REST);
  else drawLabels();
}

function wrapped(names, width) {
  const lines = [];
  for (const name of names) {
    if (lines.length && widthOf(`${lines.at(-1)}, ${name}`) < width) lines.push(`${lines.pop()}, ${name}`);
    else lines.push(name);
  }
  return lines;
}

// The longest that fits: the family and the lots, the family and their number, or the family, upright if need be.
function addLabel(parent, bar, x, width) {
  const { name, ink } = plan.families[bar.family];
  const height = 0.72 * size.row;
  const lots = widthOf(bar.jobs[0]) < width ? wrapped(bar.jobs, width - 4) : bar.jobs;
  const choices = [[`${name}:`, ...lots], [`${name}: ${lots.join(", ")}`], [`${name} ×${bar.jobs.length}`], [name]];
  const fits = (lines) => LINE * lines.length <= height && lines.every((line) => widthOf(line) < width - 4);
  const lines = choices.find(fits);
  const y = (bar.row + 0.5) * size.row;
  const look = matches && !bar.isFound ? { class: "faded" } : { fill: ink };
  lines?.forEach((line, at) => add(parent, "text", { x, y: y + LINE * (at - (lines.length - 1) / 2), ...look }, line));
  if (lines || height < 2 * LINE || widthOf(name) > height) return;
  add(parent, "text", { transform: `translate(${x} ${y}) rotate(-90)`, ...look }, name);
}

// Zoom and pan

let isWaiting = false;

function show(begin, span) {
  view.span = Math.min(whole, span);
  view.begin = Math.max(plan.begin, Math.min(begin, plan.end - view.span));
  if (isWaiting) return;
  isWaiting = true;
  requestAnimationFrame(() => {
    isWaiting = false;
    draw(true);
  });
}

function zoom(factor, time = view.begin + view.span / 2) {
  const least = Math.max(whole / MAX_ZOOM, 1e-10 * Math.abs(plan.end));
  const span = Math.min(whole, Math.max(least, view.span / factor));
  show(time - ((time - view.begin) * span) / view.span, span);
}

const pan = (share) => show(view.begin + share * view.span, view.span);

chart.addEventListener("wheel", (event) => {
  if (event.clientX < size.left) return; // over the names, the wheel scrolls through the machines
  event.preventDefault();
  const pixels = event.deltaMode ? 40 : 1;
  const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((sideways * pixels) / size.width);
  else zoom(ZOOM_STEP ** ((-event.deltaY * pixels) / 120), timeAt(event.clientX));
}, { passive: false });

let grip = null; // where a drag began

chart.addEventListener("pointerdown", (event) => {
  if (event.button === 0) grip = { x: event.clientX, y: event.clientY, begin: view.begin, top: main.scrollTop };
});
addEventListener("pointermove", (event) => {
  if (!event.buttons) grip = null;
  if (!grip) return;
  main.scrollTop = grip.top + grip.y - event.clientY;
  show(grip.begin + ((grip.x - event.clientX) / size.width) * view.span, view.span);
});
addEventListener("pointerup", () => (grip = null));

const keys = {
  "+": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  0: () => show(plan.begin, whole),
  ArrowLeft: () => pan(-PAN_STEP),
  ArrowRight: () => pan(PAN_STEP),
};
addEventListener("keydown", (event) => {
  if (event.target !== search && !event.ctrlKey && !event.metaKey && !event.altKey) keys[event.key]?.();
});
byId("zoom-in").addEventListener("click", keys["+"]);
byId("zoom-out").addEventListener("click", keys["-"]);
byId("fit").addEventListener("click", keys[0]);

// The search

function folded(text) {
  return text.normalize("NFC").trim().toLowerCase();
}

// A whole name wins over parts of names, so that lot 1 is not lost among 10 to 19.
function find() {
  const wanted = folded(search.value);
  const shown = plan.bars.filter((bar) => bar.is_late || !lateOnly.checked);
  const isWhole = plan.bars.some((bar) => bar.words.includes(wanted));
  const isMatch = (bar) => bar.words.some((word) => (isWhole ? word === wanted : word.includes(wanted)));
  matches = wanted ? shown.filter(isMatch).sort((one, other) => one.start - other.start) : null;
  const found = new Set(matches);
  for (const bar of plan.bars) {
    bar.isFound = found.has(bar);
    for (const { element } of bar.boxes) element.classList.toggle("faded", matches !== null && !bar.isFound);
    bar.boxes[0].element.classList.toggle("found", bar.isFound);
  }
  goTo(null);
  const count = (matches ?? shown).length;
  const advice = matches && count ? "; Enter goes there" : "";
  byId("found").textContent = `${count.toLocaleString("en")} batch${count === 1 ? "" : "es"}${advice}`;
  draw();
}

function goTo(bar) {
  current?.boxes[0].element.classList.remove("current");
  current = bar;
  if (!bar) return;
  bar.boxes[0].element.classList.add("current");
  const span = Math.min(view.span, 10 * (bar.end - bar.start) || view.span);
  show((bar.start + bar.end - span) / 2, span);
  main.scrollTop = (bar.row + 0.5) * size.row - main.clientHeight / 2;
  byId("found").textContent = `${matches.indexOf(bar) + 1} of ${matches.length}, on ${plan.machines[bar.row]}`;
}

search.addEventListener("input", find);
lateOnly.addEventListener("change", find);
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && matches?.length) goTo(matches[(matches.indexOf(current) + 1) % matches.length]);
});

// The legend, and the text on hover

function addToLegend(tag, text, background, height) {
  const entry = byId("legend").appendChild(document.createElement(tag));
  Object.assign(entry.appendChild(document.createElement("i")).style, { background, height: `${height}px` });
  entry.append(text);
  return entry;
}

addToLegend("span", "late batch", plan.late, 5);
if (plan.violations.length) {
  addToLegend("span", "outline: breaks a constraint", plan.violation, 3);
  document.body.classList.add("infeasible");
  const list = byId("violations");
  list.hidden = false;
  for (const text of plan.violations) list.appendChild(document.createElement("li")).textContent = text;
}
for (const kind of new Set(plan.marks.map((mark) => mark.kind))) {
  addToLegend("span", kind, plan.kinds[kind][0], Math.max(5, 14 * plan.kinds[kind][1]));
}
for (const { name, fill, stripe } of plan.families.length <= MAX_IN_LEGEND ? plan.families : []) {
  const background = stripe ? `linear-gradient(${stripe} 35%, ${fill} 35%)` : fill;
  addToLegend("button", name, background, 14).addEventListener("click", () => {
    search.value = search.value === name ? "" : name;
    find();
  });
}

document.addEventListener("mousemove", (event) => {
  const lines = (event.target.item?.hover ?? "").split("\n");
  const more = lines.length - MAX_LINES_ON_HOVER;
  tip.textContent = lines.slice(0, MAX_LINES_ON_HOVER).join("\n") + (more > 0 ? `\nand ${more} more` : "");
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 20))}px`;
});

addEventListener("resize", layOut);
layOut();
find();
