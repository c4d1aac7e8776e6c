const byId = (id) => document.getElementById(id);
const { records, sources } = JSON.parse(byId("data").textContent);
const sides = [...document.querySelectorAll(".side")];
/** Lines that are shown around a step outside the compared function. */
const CONTEXT = 12;
let filter = null;
let selected = null;
let place = null;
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
    const isFound = `${record.name} ${record.file ?? ""}`.toLowerCase().includes(wanted);
    record.row.hidden = (filter && record.label !== filter) || !isFound;
  }
  for (const button of byId("filters").children) button.ariaPressed = button.label === filter;
}

/** A run says more than the diff, so beside one the diff starts closed. */
function showEdit(record) {
  const edit = byId("edit");
  edit.hidden = !record.edit?.length;
  edit.open = !record.difference;
  edit.lastChild.replaceChildren();
  for (const [sign, line, text] of record.edit ?? []) {
    element(edit.lastChild, "div", `${sign} ${text}`, { "-": "removed", "+": "added" }[sign]).dataset.line = line;
  }
}

function select(record) {
  if (selected) selected.row.ariaSelected = false;
  selected = record;
  record.row.ariaSelected = true;
  byId("title").textContent = record.name + " ";
  element(byId("title"), "span", record.label + (record.isUnconfirmed ? ", unconfirmed" : ""), record.verdict);
  const places = record.difference?.places ?? [];
  byId("detail").textContent = [...record.details, ...(places[0]?.notes ?? [])].join("; ");
  byId("player").hidden = !record.difference;
    showEdit(record);
  byId("places").replaceChildren();
  for (const each of places.filter((each) => each.runs)) {
    each.button = element(byId("places"), "button", "");
    element(each.button, "b", each.doubt ? "unconfirmed " : "confirmed ", each.doubt ? "unknown" : "different");
    element(each.button, "span", each.description);
    element(each.button, "small", ` lines ${each.runs.map((run) => run.at(-1).line).join(" and ")}`);
    each.button.onclick = () => visit(each);
  }
  if (record.difference) visit(places[0]);
}

/** Lines two runs up at their ends, where they part. The shorter one waits at the start. */
function stepsOf(runs) {
  const length = Math.max(...runs.map((run) => run.length));
  return Array.from({ length }, (_, index) => ({ moves: runs.map((run) => run[index - length + run.length]) }));
}

function visit(wanted) {
  place = wanted;
  place.steps ??= stepsOf(place.runs);
  place.partsAt ??= place.steps.length - 1;
  for (const button of byId("places").children) button.ariaPressed = button === place.button;
  byId("doubt").textContent = place.doubt ? `Unconfirmed: ${place.doubt}.` : "";
  byId("inputs").replaceChildren();
  for (const input of place.inputs ?? []) element(byId("inputs"), "code", input);
  byId("position").max = place.steps.length - 1;
  show(place.partsAt);
}

/** Fills a side with the function, or with the lines around a move that lies outside it. Returns its lines by number. */
function draw(index, move) {
  const home = selected.difference.homes[index];
  const number = move?.source ?? home.source;
  const source = sources[number];
  source.lines ??= highlighted(source.text, source.isC);
  let [first, last] = home.lines ?? [1, source.lines.length];
  if (move?.line && (number !== home.source || move.line < first || move.line > last)) {
    [first, last] = [Math.max(1, move.line - CONTEXT), move.line + CONTEXT];
  }
  const code = sides[index].querySelector(".code");
  if (code.shows !== `${number} ${first} ${last}`) {
    code.shows = `${number} ${first} ${last}`;
    sides[index].querySelector("h3").textContent = `${["left", "right"][index]}: ${source.file}`;
    const rows = document.createDocumentFragment();
    source.lines.slice(first - 1, last).forEach((pieces, offset) => {
      const row = element(rows, "div", "");
      row.dataset.line = first + offset;
      for (const [text, kind] of pieces) kind ? element(row, "span", text, kind) : row.append(text);
    });
    code.replaceChildren(rows);
  }
  for (const lit of code.querySelectorAll(".passed, .reached")) lit.className = "";
  for (const value of code.querySelectorAll(".value")) value.remove();
  return (line, from = number) => (from === number ? code.children[line - first] : undefined);
}

function showSide(index) {
  const move = place.steps[step].moves[index];
  const row = draw(index, move);
  sides[index].classList.toggle("parted", step === place.partsAt);
  const absent = place.runs ? "has not started" : "has left the trace";
  sides[index].querySelector(".deed").textContent = move ? move.deed || "gets here" : absent;
  if (!move) return;
  for (const line of move.path ?? []) row(line)?.classList.add("passed");
  const values = new Map();
  for (const { moves } of place.runs ? place.steps.slice(0, step + 1) : []) {
    const passed = moves[index] && row(moves[index].line, moves[index].source);
    if (passed && moves[index].deed) values.set(passed, [...(values.get(passed) ?? []).slice(-2), moves[index].deed]);
  }
  for (const [passed, deeds] of values) {
    passed.classList.add("passed");
    element(passed, "span", deeds.join("; "), "value");
  }
  const reached = row(move.line);
  if (!reached) return;
  reached.className = "reached";
  reached.parentNode.scrollTop = reached.offsetTop - reached.parentNode.clientHeight / 2;
}

function show(wanted) {
  const { steps, partsAt } = place;
  step = Math.max(0, Math.min(steps.length - 1, wanted));
  byId("position").value = step;
  byId("back").disabled = step === 0;
  byId("next").disabled = step === steps.length - 1;
  byId("count").textContent = `step ${step + 1} of ${steps.length}`;
  const phases = [place.runs ? "On the way" : "Both sides agree", "Here they part", "One side goes on"];
  const when = steps[step].when ? `, when ${steps[step].when}.` : ".";
  byId("when").textContent = phases[Math.sign(step - partsAt) + 1] + when;
  [0, 1].forEach(showSide);
}

let lastCommit = null;
const counts = new Map([[null, records.length]]);
for (const record of records) {
  counts.set(record.label, (counts.get(record.label) ?? 0) + 1);
  if (record.commit && record.commit[0] !== lastCommit) {
    lastCommit = record.commit[0];
    const heading = element(element(byId("rows"), "tr", ""), "th", `${lastCommit.slice(0, 10)} ${record.commit[1]}`);
    heading.colSpan = 2;
  }
  record.row = element(byId("rows"), "tr", "");
  record.row.tabIndex = 0;
  const name = element(record.row, "td", record.name);
  name.title = record.file ?? record.files?.[0] ?? record.name;
  if (record.file && record.file !== record.name) element(name, "small", ` ${record.file}`);
  element(record.row, "td", record.label + (record.isUnconfirmed ? "?" : ""), record.verdict);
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
byId("parting").onclick = () => show(place.partsAt);
byId("position").oninput = (event) => show(Number(event.target.value));
document.onkeydown = (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && selected?.difference && event.target.tagName !== "INPUT") show(step + move);
};
applyFilters();
if (records.length > 0) {
  select(records.find((record) => record.difference) ?? records.find((record) => record.details.length) ?? records[0]);
  selected.row.scrollIntoView({ block: "center" });
} else {
  byId("title").textContent = "The change affects no C";
}
