import { render } from "preact";
import { App } from "./app.tsx";
import { handleKey } from "./keys.ts";
import { Viewer } from "./viewer.ts";

const viewer: Viewer = new Viewer(() => render(<App viewer={viewer} />, document.body));

function hasFiles(event: DragEvent): boolean {
  return event.dataTransfer?.types.includes("Files") ?? false;
}

addEventListener("keydown", (event) => handleKey(viewer, event));
addEventListener("popstate", () => viewer.restore());
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  viewer.setPanels({ dropping: true });
});
addEventListener(
  "dragleave",
  (event) => event.relatedTarget === null && viewer.setPanels({ dropping: false }),
);
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  viewer.setPanels({ dropping: false });
  viewer.openFiles([...event.dataTransfer!.files]);
});
