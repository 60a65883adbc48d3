/** One animation loop for all live charts. It rests while there are none, or the page is hidden. */
const FRAME_MS = 30;

const painters = new Set<() => void>();
let request = 0;
let lastFrame = 0;

function frame(now: number) {
  request = requestAnimationFrame(frame);
  if (now - lastFrame < FRAME_MS) return;
  lastFrame = now;
  painters.forEach((paint) => paint());
}

/** Returns the function that ends it. */
export function eachFrame(paint: () => void): () => void {
  if (!painters.size) request = requestAnimationFrame(frame);
  painters.add(paint);
  return () => {
    painters.delete(paint);
    if (!painters.size) cancelAnimationFrame(request);
  };
}
