// The ways a user's table comes in: chosen, dropped or pasted.

import { $, ask } from "./dom.js";

/** Calls `take(table)` with a File, or with a nameless Blob whose text is also in `pasted`. */
export function onTable(take) {
  const takeText = (text) =>
    text?.trim() && take(Object.assign(new Blob([text]), { pasted: text }));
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
      // A dialog's own file field takes what is dropped on it.
      if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && !$("dialog[open]")) take(event.dataTransfer.files[0]);
    });
  }
}
