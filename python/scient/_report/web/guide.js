"use strict";

// Up to this many plates of pools are all shown, so that each keeps its place on the screen.
const MOST_PLATES_KEPT = 4;
// A foot pedal or a presenter sends one of these.
const NEXT_KEYS = ["ArrowRight", "ArrowDown", "PageDown", " ", "Enter"];
const BACK_KEYS = ["ArrowLeft", "ArrowUp", "PageUp", "Backspace"];

const byId = (id) => document.getElementById(id);
const job = JSON.parse(byId("job").textContent);
const storageKey = `scient-guide-${byId("job").dataset.fingerprint}`;
const stepCount = job.steps.length;

// For each plate that is used, the last step that touches each of its wells.
function lastSteps(wellsOfStep) {
  const plates = new Map();
  job.steps.forEach((step, index) => {
    for (const { plate, wells } of wellsOfStep(step)) {
      if (!plates.has(plate)) plates.set(plate, new Map());
      for (const well of wells) plates.get(plate).set(well, index);
    }
  });
  return plates;
}
const sourceSteps = lastSteps((step) => [step.source]);
const poolSteps = lastSteps((step) => step.targets);

// `current` counts from 0, and is `stepCount` once all is done.
let current = 0;
let furthest = 0;

function restore() {
  try {
    const saved = JSON.parse(localStorage.getItem(storageKey));
    if (!job.steps[saved.furthest - 1] || !(saved.current <= saved.furthest)) return "";
    ({ current, furthest } = saved);
    const style = { dateStyle: "medium", timeStyle: "short" };
    return `You stopped here on ${new Date(saved.time).toLocaleString([], style)}`;
  } catch {
    return "";
  }
}

function save() {
  try {
    localStorage.setItem(storageKey, JSON.stringify({ current, furthest, time: Date.now() }));
    return true;
  } catch {
    return false;
  }
}

function drawPlate(templateId, title, lastStepOf, litWells) {
  const figure = byId(templateId).content.firstElementChild.cloneNode(true);
  figure.querySelector("figcaption").textContent = title;
  figure.querySelector("svg").setAttribute("aria-label", title);
  for (const well of figure.querySelectorAll(".well")) {
    const name = well.dataset.well;
    well.classList.toggle("used", lastStepOf.has(name));
    well.classList.toggle("finished", lastStepOf.get(name) < current);
    if (litWells.includes(name)) {
      well.classList.add("lit");
      well.querySelector("text").textContent = name;
    }
  }
  const litHeadings = new Set(litWells.flatMap((name) => [name[0], name.slice(1)]));
  for (const heading of figure.querySelectorAll("[data-heading]")) {
    heading.classList.toggle("lit", litHeadings.has(heading.dataset.heading));
  }
  return figure;
}

function drawPlates(step, isLit) {
  const { plate, wells } = step.source;
  const title = job.sourcePlates[plate];
  byId("sources").replaceChildren(
    drawPlate("source-plate", title, sourceSteps.get(plate), isLit ? wells : []),
  );
  const targets = new Map(step.targets.map((target) => [target.plate, target.wells]));
  const shown = [...(poolSteps.size <= MOST_PLATES_KEPT ? poolSteps : targets).keys()];
  const figures = shown.sort((a, b) => a - b).map((index) => {
    const litWells = (isLit && targets.get(index)) || [];
    return drawPlate("pool-plate", job.poolPlates[index], poolSteps.get(index), litWells);
  });
  byId("pools").replaceChildren(...figures);
}

function noticeOfStep() {
  const step = job.steps[current];
  const before = job.steps[current - 1];
  if (!step) return "";
  if (current < furthest) return "You have been past this step. Do not pipette it twice";
  if (!before) return "Change any tip that has touched a pool";
  const { plate } = step.source;
  return plate === before.source.plate ? "" : `Change to ${job.sourcePlates[plate]}`;
}

function listItem(text) {
  const item = document.createElement("li");
  item.textContent = text;
  return item;
}

function draw(notice) {
  const step = job.steps[current];
  byId("title").textContent = step ? step.title : "All done";
  byId("volume").textContent = step ? job.volume : "";
  byId("hint").textContent = step ? step.hint : "Every pool is complete.";
  byId("strokes").replaceChildren(...(step ? step.strokes.map(listItem) : []));
  byId("notice").textContent = [notice, noticeOfStep()].filter(Boolean).join(". ");
  byId("step").value = Math.min(current + 1, stepCount);
  byId("progress").value = current;
  byId("back").disabled = current === 0;
  byId("next").disabled = !step;
  drawPlates(step ?? job.steps[stepCount - 1], Boolean(step));
}

function goTo(index) {
  current = Math.min(Math.max(index, 0), stepCount);
  furthest = Math.max(furthest, current);
  draw(save() ? "" : "This browser does not keep your place, so note the step");
}

function startAgain() {
  if (!confirm("Forget which steps are done, and start at the first?")) return;
  furthest = 0;
  goTo(0);
}

function onStepTyped({ target }) {
  const index = target.valueAsNumber - 1;
  goTo(job.steps[index] ? index : current);
  target.blur();
}

function onKey(event) {
  const isForward = NEXT_KEYS.includes(event.key);
  if (!isForward && !BACK_KEYS.includes(event.key)) return;
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("input")) return;
  if (event.target.matches("button") && [" ", "Enter"].includes(event.key)) return;
  event.preventDefault();
  // A key that is held down must not skip samples.
  if (!event.repeat) goTo(current + (isForward ? 1 : -1));
}

function onPress(id, action) {
  byId(id).addEventListener("click", () => {
    // If it kept the focus, the space bar would press it again and not go on.
    byId(id).blur();
    action();
  });
}

onPress("next", () => goTo(current + 1));
onPress("back", () => goTo(current - 1));
onPress("restart", startAgain);
onPress("print", () => window.print());
byId("step").addEventListener("change", onStepTyped);
document.addEventListener("keydown", onKey);

byId("steps").textContent = stepCount.toLocaleString("en");
byId("step").max = stepCount;
byId("progress").max = stepCount;
byId("guide").hidden = false;
draw(restore());
