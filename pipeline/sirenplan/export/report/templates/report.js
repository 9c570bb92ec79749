"use strict";
// Names reach the page through textContent alone, so they stay text.
const data = JSON.parse(document.getElementById("data").textContent);
const form = document.getElementById("switches");
const tip = document.getElementById("tip");
const zoneGroup = document.getElementById("zones");
const zones = [...zoneGroup.children];
const chosen = (name) => new FormData(form).get(name);

function made(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

function draw() {
  const name = chosen("plan");
  const measure = data.plans[name][chosen("measure")];
  zones.forEach((zone, at) => {
    const entry = measure && measure.legend[measure.classes[at]];
    zone.setAttribute("fill", entry ? entry[0] : zoneGroup.dataset.empty);
  });
  const entries = (measure ? measure.legend : []).map(([colour, label]) => {
    const entry = made("span", label);
    entry.prepend(Object.assign(made("i", ""), { style: `background: ${colour}` }));
    return [entry, " "];
  });
  document.getElementById("legend").replaceChildren(...(measure ? entries.flat() : ["This plan has no change from today."]));
  document.querySelectorAll("[data-plan]").forEach((part) => part.toggleAttribute("hidden", part.dataset.plan !== name));
  document.querySelector(".plan-name").textContent = name;
}

function zoneLines(at) {
  const plan = data.plans[chosen("plan")];
  const figure = (key, say) => (plan[key] && plan[key].values[at] !== null ? [say(plan[key].values[at])] : []);
  return [
    data.zones[at],
    `${data.calls[at]} calls a year`,
    ...figure("mean", (value) => `mean ${value.toFixed(1)} min`),
    ...figure("on_time", (value) => `${(100 * value).toFixed(0)}% on time`),
    ...figure("change", (value) => `${value >= 0 ? "+" : ""}${(100 * value).toFixed(0)} points from today`),
    `nearest: ${plan.station[at] || "none in reach"}`,
  ];
}

document.getElementById("map").addEventListener("pointermove", (event) => {
  const station = event.target.closest(".station");
  const at = zones.indexOf(event.target);
  const lines = station ? [station.dataset.name, station.dataset.figures] : at >= 0 ? zoneLines(at) : [];
  tip.replaceChildren(...lines.map((line) => made("div", line)));
  tip.hidden = !lines.length;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${event.clientY + 14}px`;
});
document.getElementById("map").addEventListener("pointerleave", () => (tip.hidden = true));
form.addEventListener("change", draw);
draw();
