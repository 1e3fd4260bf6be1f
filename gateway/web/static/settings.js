// The everyday settings, and the log of their changes.

import { api, byId, dateText, element, fillList, item, viewData } from "./common.js";

const form = byId("settings-form");
const labelOf = (name) => form.elements[name]?.closest("label").firstChild.textContent.trim() ?? name;

function valueOf({ type, value, name }) {
  if (value.trim() === "") return name === "care.plan" ? "" : null;
  return type === "number" ? Number(value) : value;
}

function show({ values, usual, can_change, changes }) {
  for (const [name, value] of Object.entries(values)) {
    Object.assign(form.elements[name], { value: value ?? "", placeholder: usual[name] ?? "", disabled: !can_change });
  }
  byId("save-settings").disabled = !can_change;
  byId("settings-saved").value = can_change ? "" : "A replay's or the demo's settings cannot be changed.";
  const text = (value) => (value === null || value === "" ? "not set" : value);
  const card = ({ time, name, old, new: now }) =>
    item(element("div", {}, `${labelOf(name)}: ${text(now)}`), [`Before: ${text(old)}`, dateText(time)]);
  fillList("change-list", changes.map(card), "None.");

  form.oninput = () => (byId("settings-saved").value = "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    byId("settings-problem").textContent = "";
    // Only what was changed here, so that another carer's change is not undone.
    const changed = Object.keys(values).filter((name) => valueOf(form.elements[name]) !== values[name]);
    try {
      show(await api("api/settings", { body: Object.fromEntries(changed.map((name) => [name, valueOf(form.elements[name])])) }));
      byId("settings-saved").value = "Saved, and in force now.";
    } catch (error) {
      const reason = Object.keys(values).reduce((said, name) => said.replace(name, labelOf(name)), error.message);
      byId("settings-problem").textContent = `Nothing was saved: ${reason}.`;
    }
  };
}

export const showSettings = async () => show(await viewData("api/settings"));
