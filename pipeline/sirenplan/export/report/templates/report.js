"use strict";
// Names reach the page through textContent alone, so they stay text.
const data = JSON.parse(document.getElementById("data").textContent);
const form = document.getElementById("switches");
const tip = document.getElementById("tip");
const zoneGroup = document.getElementById("zones");
const zones = [...zoneGroup.children];
const chosen = (name) => new FormData(form).get(name);
// With one class of calls there is no switch for it.
const chosenClass = () => Number(chosen("class"));

function made(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

function legendEntry([colour, label]) {
  const swatch = made("i", "");
  swatch.style.background = colour;
  const entry = made("span", label);
  entry.prepend(swatch);
  return [entry, " "];
}

// Show the plan, the class and the measure that the switches ask for. Today's plan has no measure of change.
function draw() {
  const name = chosen("plan");
  const measure = data.plans[name][chosenClass()][chosen("measure")];
  zones.forEach((zone, at) => {
    const [colour] = measure?.legend[measure.classes[at]] ?? [zoneGroup.dataset.empty];
    zone.setAttribute("fill", colour);
  });
  const legend = measure ? measure.legend.flatMap(legendEntry) : ["This plan has no change from today."];
  document.getElementById("legend").replaceChildren(...legend);
  document.querySelectorAll("[data-plan]").forEach((part) => part.toggleAttribute("hidden", part.dataset.plan !== name));
  document.querySelector(".plan-name").textContent = name;
  document.querySelectorAll("[data-class]").forEach((part) => (part.hidden = Number(part.dataset.class) !== chosenClass()));
}

function zoneLines(at) {
  const plan = data.plans[chosen("plan")][chosenClass()];
  const figure = (key, say) => (plan[key] && plan[key].values[at] !== null ? [say(plan[key].values[at])] : []);
  return [
    data.zones[at],
    `${data.calls[chosenClass()][at]} calls a year`,
    ...figure("mean", (value) => `mean ${value.toFixed(1)} min`),
    ...figure("on_time", (value) => `${(100 * value).toFixed(0)}% on time`),
    ...figure("change", (value) => `${value >= 0 ? "+" : ""}${(100 * value).toFixed(0)} points from today`),
    `nearest: ${plan.station[at] || "none in reach"}`,
  ];
}

function tipLines(target) {
  const station = target.closest(".station");
  if (station) return [station.dataset.name, station.dataset.figures];
  const at = zones.indexOf(target);
  return at >= 0 ? zoneLines(at) : [];
}

document.getElementById("map").addEventListener("pointermove", (event) => {
  const lines = tipLines(event.target);
  tip.replaceChildren(...lines.map((line) => made("div", line)));
  tip.hidden = !lines.length;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${event.clientY + 14}px`;
});
document.getElementById("map").addEventListener("pointerleave", () => (tip.hidden = true));
form.addEventListener("change", draw);
draw();
