// Keeps the threshold, the legend, the plots and the table of one set of points in step.

const PRINT_WIDTH = 760;

class Explorer {
  constructor(root, view, colours) {
    Object.assign(this, { view, colours, chosen: new Set(), pending: false });
    this.styles = view.groups.map((_, group) => groupStyle(group, colours.groups));
    this.members = view.groups.map(() => []);
    view.groupOf.forEach((group, row) => this.members[group].push(row));
    this.count = root.querySelector("output");
    this.plots = [...root.querySelectorAll("figure")].map((figure) => new Scatter(figure, view.panels[figure.dataset.panel], this));
    this.suspects = new Suspects(root.querySelector(".suspects"), this);
    if (view.groups.length > 1) root.querySelector(".legend").append(...view.groups.map((_, group) => this.legendEntry(group)));

    const inputs = [...root.querySelectorAll(".controls input")];
    this.threshold = inputs[0].valueAsNumber;
    for (const input of inputs) {
      input.addEventListener("input", () => {
        if (Number.isNaN(input.valueAsNumber)) return;
        inputs.find((other) => other !== input).value = input.value;
        this.setThreshold(input.valueAsNumber);
      });
    }
    this.draw();
  }

  isMarked(row) {
    return this.view.score[row] > this.threshold;
  }

  markedRows() {
    return this.rows.filter((row) => this.isMarked(row));
  }

  draw({ forPrint = false } = {}) {
    // The largest groups are painted first, so that they hide no small one.
    const shown = this.members.filter((_, group) => !this.chosen.size || this.chosen.has(group));
    this.rows = shown.sort((a, b) => b.length - a.length).flat();
    for (const plot of this.plots) {
      plot.draw(forPrint ? PRINT_WIDTH / (plot.figure.classList.contains("wide") ? 1 : 2) : undefined);
    }
    this.list(forPrint ? Math.max(PRINTED, this.suspects.shown) : undefined);
  }

  list(shown) {
    const noun = this.view.noun + (this.rows.length === 1 ? "" : "s");
    this.count.textContent = `${thousands(this.markedRows().length)} of ${thousands(this.rows.length)} ${noun}`;
    this.suspects.draw(shown);
  }

  /** However fast the slider moves, redraw once a frame. */
  setThreshold(threshold) {
    this.threshold = threshold;
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      for (const plot of this.plots) plot.paintMarks();
      this.list();
    });
  }

  legendEntry(group) {
    const swatch = html("canvas");
    const context = freshContext(swatch, 12, 12);
    context.fillStyle = this.styles[group].colour;
    this.styles[group].paint(context, 6, 6, 4.5);
    const button = html("button", { "aria-pressed": false }, swatch, this.view.groups[group]);
    button.addEventListener("click", () => {
      if (!this.chosen.delete(group)) this.chosen.add(group);
      button.setAttribute("aria-pressed", this.chosen.has(group));
      this.draw();
    });
    return button;
  }

  /** Circle a row (or none) in every plot and, given the pointer's event, name it there. */
  point(row, event) {
    for (const plot of this.plots) plot.focus(row);
    const tooltip = document.getElementById("tooltip");
    tooltip.hidden = row === null || !event;
    if (tooltip.hidden) return;
    const facts = this.suspects.columns.flatMap((column) => [html("dt", {}, column.label), html("dd", {}, cellText(column, row))]);
    tooltip.replaceChildren(html("dl", {}, ...facts));
    tooltip.style.left = "0"; // so that it is measured with room to spare
    const beside = (pointer, size, room) => Math.max(0, pointer + 16 + size < room ? pointer + 16 : pointer - 16 - size);
    tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, window.innerHeight)}px`;
    tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth)}px`;
  }
}
