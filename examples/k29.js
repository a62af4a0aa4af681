// K29 for poly(p, degree=3) over perfcal's line protocol.
//   perfcal certify --command "node examples/k29.js" --kernel "poly(p, degree=3)"
const readline = require("node:readline");

const weights = [1, 3, 3, 1];
let sums = [0, 0, 0, 0];

const s = (p) => weights.reduce((total, w, j) => total + w * sums[j] * p ** j, 0);

function predict() {
  if (s(1) >= 0) return 1;
  if (s(0) <= 0) return 0;
  let [low, high] = [0, 1];
  for (let step = 0; step < 60; step++) {
    const middle = (low + high) / 2;
    if (s(middle) > 0) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

function answer({ op, p, y }) {
  if (op === "predict") return { p: predict() };
  if (op === "reset") sums = [0, 0, 0, 0];
  else if (op === "update") sums = sums.map((sum, j) => sum + (y - p) * p ** j);
  else return { error: `unknown op ${op}` };
  return { ok: true };
}

readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => console.log(JSON.stringify(answer(JSON.parse(line)))));
