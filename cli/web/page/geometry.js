// Polylines, which are arrays of [x, y], and boxes, which have their centre at x and y.

// The polyline moved sideways, to the right of one who walks along it.
export function beside(points, distance) {
  return points.map(([x, y], index) => {
    const [ax, ay] = points[Math.max(index - 1, 0)];
    const [bx, by] = points[Math.min(index + 1, points.length - 1)];
    const length = Math.hypot(bx - ax, by - ay) || 1;

    return [x - (distance * (by - ay)) / length, y + (distance * (bx - ax)) / length];
  });
}

export function lengthOf(points) {
  return points.slice(1).reduce(
    (sum, [x, y], index) => sum + Math.hypot(x - points[index][0], y - points[index][1]), 0);
}

// The polyline's first so many pixels.
export function upTo(points, distance) {
  const kept = [points[0]];
  let left = distance;

  for (const [x, y] of points.slice(1)) {
    const [ax, ay] = kept[kept.length - 1];
    const step = Math.hypot(x - ax, y - ay);

    if (step > left) return [...kept, [ax + ((x - ax) * left) / step, ay + ((y - ay) * left) / step]];
    kept.push([x, y]);
    left -= step;
  }
  return kept;
}

export const last = (points) => points[points.length - 1];

export function overlap(a, b) {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
}
