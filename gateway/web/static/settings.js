// The everyday settings, and the log of their changes.

import { api, byId, dateText, element, fillList, item, viewData } from "./common.js";

const form = byId("settings-form");
const fieldsOf = (name) => [...form.elements].filter((field) => field.name === name);
const LABELS = { "wearer.watch_for": "What heartgate is for", "wearer.seizure_alarms": "Seizure alarms" };
const labelOf = (name) => LABELS[name] ?? form.elements[name]?.closest("label").firstChild.textContent.trim() ?? name;
const TURNING_OFF = "Turn the seizure alarms off? Nothing will ring for a convulsion or a steep rise of the heart rate.";

function valueOf(name) {
  const fields = fieldsOf(name);
  const [{ type, value, checked }] = fields;
  if (type === "checkbox") return fields.length > 1 ? fields.filter((field) => field.checked).map((field) => field.value) : checked;
  if (value.trim() === "") return name === "care.plan" ? "" : null;
  return type === "number" ? Number(value) : value;
}

function show({ values, usual, can_change, changes }) {
  for (const [name, value] of Object.entries(values)) {
    for (const field of fieldsOf(name)) {
      const shown = field.type === "checkbox" ? { checked: value === true || value.includes?.(field.value) } : { value: value ?? "", placeholder: usual[name] ?? "" };
      Object.assign(field, shown, { disabled: !can_change });
    }
  }
  byId("save-settings").disabled = !can_change;
  byId("settings-saved").value = can_change ? "" : "A replay's or the demo's settings cannot be changed.";
  const text = (value) => (typeof value === "boolean" ? (value ? "on" : "off") : [value].flat().join(", ") || "not set");
  const card = ({ time, name, old, new: now }) =>
    item(element("div", {}, `${labelOf(name)}: ${text(now)}`), [`Before: ${text(old)}`, dateText(time)]);
  fillList("change-list", changes.map(card), "None.");

  form.oninput = () => (byId("settings-saved").value = "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    byId("settings-problem").textContent = "";
    // Only what was changed here, so that another carer's change is not undone.
    const changed = Object.keys(values).filter((name) => String([valueOf(name)].flat().sort()) !== String([values[name]].flat().sort()));
    if (changed.includes("wearer.seizure_alarms") && !valueOf("wearer.seizure_alarms") && !confirm(TURNING_OFF)) return;
    try {
      show(await api("api/settings", { body: Object.fromEntries(changed.map((name) => [name, valueOf(name)])) }));
      byId("settings-saved").value = "Saved, and in force now.";
    } catch (error) {
      const reason = Object.keys(values).reduce((said, name) => said.replace(name, labelOf(name)), error.message);
      byId("settings-problem").textContent = `Nothing was saved: ${reason}.`;
    }
  };
}

export const showSettings = async () => show(await viewData("api/settings"));
