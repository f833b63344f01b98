"use strict";
// The interactive Gantt chart. Its data, `plan`, is the JSON that html_chart.py puts into the page.
// Names from the user's files enter the page only as text nodes, so they can never become markup.

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const main = document.querySelector("main");
const axis = byId("axis");
const chart = byId("chart");
const search = byId("search");
const lateOnly = byId("late-only");
const tooltip = byId("tip");

// Sizes in pixels.
const MIN_ROW_HEIGHT = 22;
const MAX_ROW_HEIGHT = 110;
const AXIS_ROOM = 40; // the height that the time axis takes from the rows
const MIN_TICK_DISTANCE = 110;
const RIGHT_MARGIN = 16;
const LINE_HEIGHT = 13;
const LABEL_PADDING = 4;
const MIN_BOX_WIDTH = 0.7;
const MIN_LABELLED_WIDTH = LINE_HEIGHT - 2; // just enough for a vertical label

// The top and the height of a box, as shares of its row.
const BAR = { top: 0.08, height: 0.84 };
const STRIPE = { top: 0.08, height: 0.16 };
const LATE_BAND = { top: 0.8, height: 0.12 };
const LABEL_HEIGHT_SHARE = 0.72;

const MAX_ZOOM = 1e7;
const MIN_RELATIVE_SPAN = 1e-10; // of the plan's last time, so that the ticks still differ in floating point
const ZOOM_STEP = 1.6; // per key press, or per notch of the wheel
const PAN_STEP = 0.2; // per key press, as a share of the visible time
const PIXELS_PER_NOTCH = 120;
const PIXELS_PER_WHEEL_LINE = 40; // for browsers that report the wheel in lines
const MATCH_CONTEXT = 10; // going to a match zooms in until at most this many times its length is visible

const MAX_TOOLTIP_LINES = 40;
const MAX_FAMILIES_IN_LEGEND = 500; // with more, the legend shows none
const MAX_LABELS_WHILE_MOVING = 300;
const LABEL_DELAY_MS = 250; // how long the view must be still before more labels than that are drawn

const SECONDS_PER_DAY = 86400;
const SECONDS_PER_WEEK = 7 * SECONDS_PER_DAY;

const planSpan = plan.end - plan.begin;
const view = { begin: plan.begin, span: planSpan }; // the period that is visible
const layout = { left: 0, width: 0, rowHeight: 0 }; // the time axis starts at `left`, after the machines' names
let matches = null; // the batches that the search has found, or null without a search
let currentMatch = null; // the match that Enter last went to

const xOf = (time) => layout.left + ((time - view.begin) / view.span) * layout.width;
const timeAt = (x) => view.begin + ((x - layout.left) / layout.width) * view.span;

function addSvgElement(parent, tag, attributes, text) {
  const element = document.createElementNS(chart.namespaceURI, tag);
  setAttributes(element, attributes);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function setAttributes(element, attributes) {
  for (const name in attributes) element.setAttribute(name, attributes[name]);
}

const textMeasurer = document.createElement("canvas").getContext("2d");
textMeasurer.font = getComputedStyle(document.body).font;
const textWidths = new Map();

function textWidth(text) {
  if (!textWidths.has(text)) textWidths.set(text, textMeasurer.measureText(text).width);
  return textWidths.get(text);
}

// The time axis

const clock = plan.clock;
const zoneFormat = clock?.zone && new Intl.DateTimeFormat("en", { timeZone: clock.zone, timeZoneName: "longOffset" });

// Return the plant's offset from UTC at a Unix time. Both are in seconds.
function utcOffsetAt(unixTime) {
  if (!zoneFormat) return clock.offset;
  const match = /([+-])(\d+):(\d+)/.exec(zoneFormat.format(1000 * unixTime));
  if (!match) return 0; // an offset of zero is written as plain "GMT"
  const [, sign, hours, minutes] = match;
  const seconds = 3600 * Number(hours) + 60 * Number(minutes);
  return sign === "-" ? -seconds : seconds;
}

// Return [time, text] for each visible tick, at multiples of 1, 2 or 5 times a power of ten.
function numberTicks(minStep) {
  const power = 10 ** Math.floor(Math.log10(minStep));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((candidate) => candidate >= minStep);
  const ticks = [];
  for (let multiple = Math.ceil(view.begin / step); multiple * step <= view.begin + view.span; multiple++) {
    const time = multiple * step;
    const withoutRoundingError = Number(time.toPrecision(14));
    ticks.push([time, String(withoutRoundingError)]);
  }
  return ticks;
}

// Return [time, text] for each visible tick, at round local times of the plant, whatever the browser's time zone.
function clockTicks(minStep) {
  const minSeconds = minStep * clock.unit;
  const wholeWeeks = Math.ceil(minSeconds / SECONDS_PER_WEEK) * SECONDS_PER_WEEK;
  const step = clock.steps.find((seconds) => seconds >= minSeconds) ?? wholeWeeks;
  const first = clock.origin + view.begin * clock.unit;
  const last = clock.origin + (view.begin + view.span) * clock.unit;
  // The clocks may change within the view, so each offset adds the ticks for the period in which it holds.
  const offsets = new Set([first, (first + last) / 2, last].map(utcOffsetAt));
  const ticks = [];
  for (const offset of offsets) {
    for (let localTime = Math.ceil((first + offset) / step) * step; localTime - offset <= last; localTime += step) {
      const unixTime = localTime - offset;
      if (utcOffsetAt(unixTime) !== offset) continue;
      ticks.push([(unixTime - clock.origin) / clock.unit, formatLocalTime(localTime, step)]);
    }
  }
  return ticks;
}

// Format a tick only as precisely as the distance between ticks requires.
function formatLocalTime(localTime, step) {
  const text = new Date(1000 * localTime).toISOString().replace("T", " ");
  if (!clock.has_dates) {
    const days = Math.floor(localTime / SECONDS_PER_DAY);
    const timeOfDay = text.slice(11, step >= 60 ? 16 : 19);
    return days > 0 ? `${timeOfDay} +${days}d` : timeOfDay; // 02:00 +1d
  }
  if (step >= SECONDS_PER_DAY) return text.slice(0, 10); // 2026-03-23
  if (step >= 60) return text.slice(5, 16); // 03-23 12:00
  return text.slice(5, 19); // 03-23 12:00:00
}

function drawAxis() {
  const height = layout.rowHeight * plan.machines.length;
  axis.replaceChildren();
  byId("grid").replaceChildren();
  const minStep = (view.span * MIN_TICK_DISTANCE) / layout.width;
  const ticks = clock ? clockTicks(minStep) : numberTicks(minStep);
  for (const [time, text] of ticks) {
    const x = xOf(time);
    addSvgElement(byId("grid"), "line", { class: "grid", x1: x, x2: x, y2: height });
    const distanceToEdge = Math.min(x, layout.left + layout.width + RIGHT_MARGIN - x);
    if (distanceToEdge > textWidth(text) / 2) addSvgElement(axis, "text", { x, y: 31, "text-anchor": "middle" }, text);
  }
  drawFreezeLine(height);
}

function drawFreezeLine(height) {
  const x = plan.frozen_until === null ? -1 : xOf(plan.frozen_until);
  const isVisible = x >= layout.left - 0.5 && x <= layout.left + layout.width + 0.5;
  setAttributes(byId("freeze"), { x1: x + 1, x2: x + 1, y2: height, visibility: isVisible ? "visible" : "hidden" });
  if (!isVisible) return;
  const anchor = x > layout.left + layout.width / 2 ? "end" : "start";
  addSvgElement(axis, "text", { x, y: 14, "text-anchor": anchor, "font-weight": "bold" }, "frozen until here");
}

// Bars and marks, together called items. Their boxes are created once, and drawing only moves or hides them.

function addBox(item, attributes, { top, height }) {
  const element = addSvgElement(byId("boxes"), "rect", attributes);
  element.item = item;
  item.boxes ??= [];
  item.boxes.push({ element, top, height });
}

for (const mark of plan.marks) {
  const [fill, heightShare] = plan.mark_styles[mark.kind];
  const height = BAR.height * heightShare;
  addBox(mark, { class: "mark", fill }, { top: 0.5 - height / 2, height });
}
for (const bar of plan.bars) {
  const family = plan.families[bar.family];
  addBox(bar, { class: "batch", fill: family.fill }, BAR);
  if (family.stripe) addBox(bar, { class: "stripe", fill: family.stripe }, STRIPE);
  if (bar.is_late) addBox(bar, { class: "late" }, LATE_BAND);
  bar.searchNames = [family.name, ...bar.jobs].map(normaliseForSearch);
}
// Outlines come after all bars, so that an overlapping bar hides none.
for (const bar of plan.bars) {
  if (bar.has_violation) addBox(bar, { class: "violation" }, BAR);
}
const items = [...plan.marks, ...plan.bars];

// Fit the chart to the window. This sets all vertical positions; draw() sets the horizontal ones.
function layOut() {
  const rowCount = plan.machines.length;
  const fittingHeight = Math.floor((main.clientHeight - AXIS_ROOM) / rowCount);
  layout.rowHeight = Math.min(MAX_ROW_HEIGHT, Math.max(MIN_ROW_HEIGHT, fittingHeight));
  // The new height may add a scroll bar, so the width is measured afterwards.
  setAttributes(chart, { height: layout.rowHeight * rowCount });
  const widestName = plan.machines.reduce((widest, name) => Math.max(widest, textWidth(name)), 0);
  layout.left = Math.min(widestName + 22, main.clientWidth / 4);
  layout.width = Math.max(1, main.clientWidth - layout.left - RIGHT_MARGIN);
  for (const svg of [axis, chart]) setAttributes(svg, { width: main.clientWidth });
  setAttributes(byId("margin"), { width: layout.left });

  byId("names").replaceChildren();
  plan.machines.forEach((name, row) => {
    addSvgElement(byId("names"), "text", { x: layout.left - 10, y: (row + 0.5) * layout.rowHeight }, name);
  });
  for (const item of items) {
    for (const { element, top, height } of item.boxes) {
      setAttributes(element, { y: (item.row + top) * layout.rowHeight, height: height * layout.rowHeight });
    }
  }
  draw();
}

// Redraw the chart for the current view. `isMoving` says that the user is zooming or panning.
function draw(isMoving = false) {
  drawAxis();
  const labelPlaces = [];
  for (const item of items) {
    // Clipping a box to the window keeps its label in view, and its coordinates small at any zoom.
    const left = Math.max(xOf(item.start), layout.left - 4);
    const right = Math.min(xOf(item.end), layout.left + layout.width + RIGHT_MARGIN);
    const isBar = item.jobs !== undefined;
    const isFilteredOut = lateOnly.checked && isBar && !item.is_late;
    const isVisible = right >= left && !isFilteredOut;
    const gap = right - left > 3 ? 1 : 0; // separates neighbouring boxes, unless they are very narrow
    const width = Math.max(MIN_BOX_WIDTH, right - left - gap);
    for (const { element } of item.boxes) {
      if (isVisible !== item.isVisible) element.style.display = isVisible ? "" : "none";
      if (isVisible) {
        element.x.baseVal.value = left;
        element.width.baseVal.value = width;
      }
    }
    item.isVisible = isVisible;
    if (isVisible && isBar && width >= MIN_LABELLED_WIDTH) labelPlaces.push({ bar: item, x: left + width / 2, width });
  }
  drawLabels(labelPlaces, isMoving);
}

let labelTimer;

// Text is slow to lay out, so a large number of labels is drawn only once the view has stopped moving.
function drawLabels(places, isMoving) {
  const addAll = () => places.forEach(addLabel);
  byId("labels").replaceChildren();
  clearTimeout(labelTimer);
  if (isMoving && places.length > MAX_LABELS_WHILE_MOVING) labelTimer = setTimeout(addAll, LABEL_DELAY_MS);
  else addAll();
}

// Join names with commas into lines that fit a width.
function wrapNames(names, width) {
  const lines = [];
  for (const name of names) {
    const fitsLastLine = lines.length && textWidth(`${lines.at(-1)}, ${name}`) < width;
    if (fitsLastLine) lines.push(`${lines.pop()}, ${name}`);
    else lines.push(name);
  }
  return lines;
}

// Give a bar the most detailed label that fits: its family and jobs, its family and number of jobs, or its family alone.
function addLabel({ bar, x, width }) {
  const family = plan.families[bar.family];
  const maxWidth = width - LABEL_PADDING;
  const maxHeight = LABEL_HEIGHT_SHARE * layout.rowHeight;
  const jobLines = textWidth(bar.jobs[0]) < width ? wrapNames(bar.jobs, maxWidth) : bar.jobs;
  const choices = [
    [`${family.name}:`, ...jobLines],
    [`${family.name}: ${jobLines.join(", ")}`],
    [`${family.name} ×${bar.jobs.length}`],
    [family.name],
  ];
  const fits = (lines) => LINE_HEIGHT * lines.length <= maxHeight && lines.every((line) => textWidth(line) < maxWidth);
  const lines = choices.find(fits);

  const middle = (bar.row + 0.5) * layout.rowHeight;
  const style = matches && !bar.isMatch ? { class: "faded" } : { fill: family.text_colour };
  if (lines) {
    lines.forEach((line, index) => {
      const y = middle + LINE_HEIGHT * (index - (lines.length - 1) / 2);
      addSvgElement(byId("labels"), "text", { x, y, ...style }, line);
    });
  } else if (maxHeight >= 2 * LINE_HEIGHT && textWidth(family.name) <= maxHeight) {
    const vertical = `translate(${x} ${middle}) rotate(-90)`;
    addSvgElement(byId("labels"), "text", { transform: vertical, ...style }, family.name);
  }
}

// Zooming and panning

let isRedrawPending = false;

// Show a period, kept within the plan. The chart is redrawn at most once per frame.
function setView(begin, span) {
  view.span = Math.min(planSpan, span);
  view.begin = Math.max(plan.begin, Math.min(begin, plan.end - view.span));
  if (isRedrawPending) return;
  isRedrawPending = true;
  requestAnimationFrame(() => {
    isRedrawPending = false;
    draw(true);
  });
}

// Zoom in by a factor, keeping `fixedTime` at the same place on the screen.
function zoom(factor, fixedTime = view.begin + view.span / 2) {
  const minSpan = Math.max(planSpan / MAX_ZOOM, MIN_RELATIVE_SPAN * Math.abs(plan.end));
  const span = Math.min(planSpan, Math.max(minSpan, view.span / factor));
  setView(fixedTime - ((fixedTime - view.begin) * span) / view.span, span);
}

function pan(shareOfView) {
  setView(view.begin + shareOfView * view.span, view.span);
}

function onWheel(event) {
  if (event.clientX < layout.left) return; // over the names, the wheel scrolls through the machines
  event.preventDefault();
  const pixelsPerUnit = event.deltaMode ? PIXELS_PER_WHEEL_LINE : 1;
  const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
  if (isSideways) {
    const pixels = (event.deltaX || event.deltaY) * pixelsPerUnit;
    pan(pixels / layout.width);
  } else {
    const notches = (-event.deltaY * pixelsPerUnit) / PIXELS_PER_NOTCH;
    zoom(ZOOM_STEP ** notches, timeAt(event.clientX));
  }
}

chart.addEventListener("wheel", onWheel, { passive: false });

let dragStart = null; // the pointer and the view when the current drag began

chart.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  dragStart = { x: event.clientX, y: event.clientY, begin: view.begin, scrollTop: main.scrollTop };
});
addEventListener("pointermove", (event) => {
  if (!event.buttons) dragStart = null;
  if (!dragStart) return;
  main.scrollTop = dragStart.scrollTop + dragStart.y - event.clientY;
  const shareOfView = (dragStart.x - event.clientX) / layout.width;
  setView(dragStart.begin + shareOfView * view.span, view.span);
});
addEventListener("pointerup", () => {
  dragStart = null;
});

const keyActions = {
  "+": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  0: () => setView(plan.begin, planSpan),
  ArrowLeft: () => pan(-PAN_STEP),
  ArrowRight: () => pan(PAN_STEP),
};
addEventListener("keydown", (event) => {
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (event.target !== search && !hasModifier) keyActions[event.key]?.();
});
byId("zoom-in").addEventListener("click", keyActions["+"]);
byId("zoom-out").addEventListener("click", keyActions["-"]);
byId("fit").addEventListener("click", keyActions[0]);

// The search

function normaliseForSearch(text) {
  return text.normalize("NFC").trim().toLowerCase();
}

// Highlight the batches whose family or jobs match the search.
// If any name matches exactly, partial matches are ignored, so that lot 1 is not lost among lots 10 to 19.
function updateSearch() {
  const query = normaliseForSearch(search.value);
  const shownBars = plan.bars.filter((bar) => bar.is_late || !lateOnly.checked);
  const hasExactMatch = plan.bars.some((bar) => bar.searchNames.includes(query));
  const nameMatches = (name) => (hasExactMatch ? name === query : name.includes(query));
  matches = query ? shownBars.filter((bar) => bar.searchNames.some(nameMatches)) : null;
  matches?.sort((first, second) => first.start - second.start);

  const matchSet = new Set(matches);
  for (const bar of plan.bars) {
    bar.isMatch = matchSet.has(bar);
    for (const { element } of bar.boxes) element.classList.toggle("faded", matches !== null && !bar.isMatch);
    bar.boxes[0].element.classList.toggle("found", bar.isMatch);
  }
  goToMatch(null);
  const count = (matches ?? shownBars).length;
  const noun = count === 1 ? "batch" : "batches";
  const hint = matches && count ? "; Enter goes to the next" : "";
  byId("found").textContent = `${count.toLocaleString("en")} ${noun}${hint}`;
  draw();
}

// Outline a match and centre the view on it. With null, only remove the outline.
function goToMatch(bar) {
  currentMatch?.boxes[0].element.classList.remove("current");
  currentMatch = bar;
  if (!bar) return;
  bar.boxes[0].element.classList.add("current");
  const duration = bar.end - bar.start;
  const span = duration ? Math.min(view.span, MATCH_CONTEXT * duration) : view.span;
  setView((bar.start + bar.end - span) / 2, span);
  main.scrollTop = (bar.row + 0.5) * layout.rowHeight - main.clientHeight / 2;
  byId("found").textContent = `${matches.indexOf(bar) + 1} of ${matches.length}, on ${plan.machines[bar.row]}`;
}

search.addEventListener("input", updateSearch);
lateOnly.addEventListener("change", updateSearch);
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !matches?.length) return;
  const next = (matches.indexOf(currentMatch) + 1) % matches.length;
  goToMatch(matches[next]);
});

// The legend, the list of violations, and the tooltip

function addToLegend(tag, text, background, swatchHeight) {
  const entry = byId("legend").appendChild(document.createElement(tag));
  const swatch = entry.appendChild(document.createElement("i"));
  swatch.style.background = background;
  swatch.style.height = `${swatchHeight}px`;
  entry.append(text);
  return entry;
}

addToLegend("span", "late batch", plan.late_colour, 5);
if (plan.violations.length) {
  addToLegend("span", "outline: breaks a constraint", plan.violation_colour, 3);
  document.body.classList.add("infeasible");
  const list = byId("violations");
  list.hidden = false;
  for (const text of plan.violations) list.appendChild(document.createElement("li")).textContent = text;
}
for (const kind of new Set(plan.marks.map((mark) => mark.kind))) {
  const [fill, heightShare] = plan.mark_styles[kind];
  addToLegend("span", kind, fill, Math.max(5, 14 * heightShare));
}
if (plan.families.length <= MAX_FAMILIES_IN_LEGEND) {
  for (const { name, fill, stripe } of plan.families) {
    const background = stripe ? `linear-gradient(${stripe} 35%, ${fill} 35%)` : fill;
    // A click searches for the family, and a second click clears the search.
    addToLegend("button", name, background, 14).addEventListener("click", () => {
      search.value = search.value === name ? "" : name;
      updateSearch();
    });
  }
}

document.addEventListener("mousemove", (event) => {
  const lines = (event.target.item?.tooltip ?? "").split("\n");
  const shownLines = lines.slice(0, MAX_TOOLTIP_LINES);
  if (lines.length > MAX_TOOLTIP_LINES) shownLines.push(`and ${lines.length - MAX_TOOLTIP_LINES} more`);
  tooltip.textContent = shownLines.join("\n");
  tooltip.hidden = !tooltip.textContent;
  // The tooltip follows the pointer, but stays inside the window.
  const left = Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20);
  const top = Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 20);
  tooltip.style.left = `${Math.max(0, left)}px`;
  tooltip.style.top = `${Math.max(0, top)}px`;
});

addEventListener("resize", layOut);
layOut();
updateSearch();
