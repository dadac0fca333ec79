// The ways a user's table comes in: chosen, dropped or pasted.

import { $, ask } from "./dom.js";

/** Calls `take(table)` with a File, or with a nameless Blob of pasted text. */
export function onTable(take) {
  const takeText = (text) => text?.trim() && take(new Blob([text]));
  const picker = $("#file");
  $("#pick").onclick = () => picker.click();
  picker.onchange = () => {
    if (picker.files.length) take(picker.files[0]);
    picker.value = ""; // So that the same file, once mended, can be chosen again.
  };
  $("#paste").onclick = async () => takeText(await ask($("#paste-dialog")));

  document.addEventListener("paste", ({ target, clipboardData }) => {
    if (target.closest?.("input, textarea, dialog")) return;
    // A spreadsheet offers copied cells as a picture too, so text comes first.
    const text = clipboardData.getData("text");
    if (text.trim().includes("\n")) takeText(text);
    else if (clipboardData.files.length) take(clipboardData.files[0]);
  });

  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files[0]);
    });
  }
}
