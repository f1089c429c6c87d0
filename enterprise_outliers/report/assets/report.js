// Draws the report, and draws it again for another width or for paper.

const { colours, views, parameters } = unpack(document.getElementById("drawing").textContent);
const explorers = [...document.querySelectorAll(".explorer")].map((root) => new Explorer(root, views[root.dataset.view], colours));

document.querySelectorAll("#posteriors figure").forEach((figure, i) => figure.append(posteriorPlot(parameters[i], colours.posteriors)));
document.querySelectorAll("#chains figure").forEach((figure, i) => figure.append(tracePlot(parameters[i], colours.groups)));

const redraw = (options) => explorers.forEach((explorer) => explorer.draw(options));
let drawnWidth = window.innerWidth;
window.addEventListener("resize", () => {
  if (window.innerWidth === drawnWidth || window.matchMedia("print").matches) return;
  drawnWidth = window.innerWidth;
  redraw();
});
window.addEventListener("beforeprint", () => redraw({ forPrint: true }));
window.addEventListener("afterprint", () => redraw());
window.addEventListener("scroll", () => (document.getElementById("tooltip").hidden = true), { passive: true });
