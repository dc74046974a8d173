"use strict";
const ROW = 28;
const NARROWEST = 0.002;
const flame = document.getElementById("flame");
const pointed = document.getElementById("pointed");
const HINT = "Click a frame to zoom in, and one above it to zoom out.";

const nodes = JSON.parse(document.getElementById("frames").textContent).map(
  ([parent, name, detail, jacobian, primal, isLibrary]) =>
    ({ parent, name, detail, sizes: [jacobian, primal], isLibrary, children: [] }),
);
for (const node of nodes.slice(1).reverse()) {
  const parent = nodes[node.parent];
  parent.children.push(node);
  parent.sizes = parent.sizes.map((size, k) => size + node.sizes[k]);
}

let strategy = 0;
let focus = nodes[0];

function human(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1) * 1.0005) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

function place(node, left, width, depth, className) {
  const size = node.sizes[strategy];
  const share = ((100 * size) / (nodes[0].sizes[strategy] || 1)).toFixed(1);
  const button = document.createElement("button");
  button.className = `${className} ${node.isLibrary ? "library" : ""}`;
  button.title = `${node.name}: ${human(size)}, ${share}% of the tape. ${node.detail}`;
  const code = node.children.length ? "" : node.detail;
  const pixels = width * flame.clientWidth;
  if (pixels > 150) button.textContent = [node.name, human(size), code].filter(Boolean).join(" · ");
  else if (pixels > 40) button.textContent = code || node.name;
  button.style.cssText = `left: ${100 * left}%; width: ${100 * width}%; top: ${ROW * depth}px`;
  button.onmouseenter = button.onfocus = () => (pointed.textContent = button.title);
  button.onclick = () => {
    focus = node;
    draw();
  };
  flame.append(button);
}

function draw() {
  flame.replaceChildren();
  const above = [];
  for (let node = focus; node !== nodes[0]; node = nodes[node.parent]) above.unshift(nodes[node.parent]);
  above.forEach((node, depth) => place(node, 0, 1, depth, "above"));
  const due = [[focus, 0, 1, above.length]];
  let deepest = 0;
  while (due.length) {
    let [node, left, width, depth] = due.pop();
    place(node, left, width, depth, node.children.length ? "" : "tip");
    deepest = Math.max(deepest, depth);
    for (const child of node.children.sort((a, b) => b.sizes[strategy] - a.sizes[strategy])) {
      const part = child.sizes[strategy] / focus.sizes[strategy];
      if (part >= NARROWEST) due.push([child, left, part, depth + 1]);
      left += part;
    }
  }
  flame.style.height = `${ROW * (deepest + 1)}px`;
  pointed.textContent = HINT;
}

for (const input of document.getElementsByName("strategy")) {
  input.onchange = () => {
    strategy = Number(input.value);
    draw();
  };
}
window.onresize = draw;
// A link may lead into a file that is closed.
window.onhashchange = () => document.querySelector(":target")?.closest("details")?.setAttribute("open", "");
flame.onmouseleave = () => (pointed.textContent = HINT);
draw();
