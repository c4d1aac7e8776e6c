"use strict";
const byId = (id) => document.getElementById(id);
const records = JSON.parse(byId("data").textContent);
const sides = [...document.querySelectorAll(".side")];
let filter = null;
let selected = null;
let step = 0;

function element(parent, tag, text, className) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function applyFilters() {
  const wanted = byId("search").value.toLowerCase();
  for (const record of records) {
    record.row.hidden = (filter && record.label !== filter) || !record.name.toLowerCase().includes(wanted);
  }
  for (const button of byId("filters").children) button.ariaPressed = button.label === filter;
}

function select(record) {
  if (selected) selected.row.ariaSelected = false;
  selected = record;
  record.row.ariaSelected = true;
  byId("title").textContent = record.name + " ";
  element(byId("title"), "span", record.label, record.verdict);
  const difference = record.difference;
  byId("detail").textContent = [record.detail, ...(difference?.notes ?? [])].filter(Boolean).join("; ");
  byId("player").hidden = !difference;
  if (!difference) return;
  difference.sources.forEach((source, index) => {
    sides[index].querySelector("h3").textContent = record.files[index];
    const lines = document.createDocumentFragment();
    source.text.split("\n").forEach((text, offset) => {
      element(lines, "div", text).dataset.line = source.firstLine + offset;
    });
    sides[index].querySelector(".code").replaceChildren(lines);
  });
  byId("position").max = difference.steps.length - 1;
  show(difference.partsAt);
}

function show(wanted) {
  const { steps, sources, partsAt } = selected.difference;
  step = Math.max(0, Math.min(steps.length - 1, wanted));
  byId("position").value = step;
  byId("back").disabled = step === 0;
  byId("next").disabled = step === steps.length - 1;
  byId("count").textContent = `step ${step + 1} of ${steps.length}`;
  const phase = ["Both sides agree", "Here they part", "One side goes on"][Math.sign(step - partsAt) + 1];
  byId("when").textContent = phase + (steps[step].when ? `, when ${steps[step].when}.` : ".");
  steps[step].moves.forEach((move, index) => {
    const code = sides[index].querySelector(".code");
    const line = (number) => code.children[number - sources[index].firstLine];
    sides[index].classList.toggle("parted", step === partsAt);
    sides[index].querySelector(".deed").textContent = move ? move.deed : "has left the trace";
    for (const lit of code.querySelectorAll(".passed, .reached")) lit.className = "";
    if (!move) return;
    for (const number of move.path) line(number)?.classList.add("passed");
    const reached = line(move.line);
    if (!reached) return;
    reached.className = "reached";
    code.scrollTop = reached.offsetTop - code.clientHeight / 2;
  });
}

const counts = new Map([[null, records.length]]);
for (const record of records) {
  counts.set(record.label, (counts.get(record.label) ?? 0) + 1);
  record.row = element(byId("rows"), "tr", "");
  record.row.tabIndex = 0;
  element(record.row, "td", record.name).title = record.files?.[0] ?? record.name;
  element(record.row, "td", record.label, record.verdict);
  record.row.onclick = () => select(record);
  record.row.onkeydown = (event) => event.key === "Enter" && select(record);
}
for (const [label, count] of counts) {
  const button = element(byId("filters"), "button", `${label ?? "all"} ${count}`);
  button.label = label;
  button.onclick = () => {
    filter = label;
    applyFilters();
  };
}
byId("search").oninput = applyFilters;
byId("back").onclick = () => show(step - 1);
byId("next").onclick = () => show(step + 1);
byId("parting").onclick = () => show(selected.difference.partsAt);
byId("position").oninput = (event) => show(Number(event.target.value));
document.onkeydown = (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && selected.difference && event.target.tagName !== "INPUT") show(step + move);
};
applyFilters();
select(records.find((record) => record.difference) ?? records.find((record) => record.detail) ?? records[0]);
selected.row.scrollIntoView({ block: "center" });
