import type { Device } from "../api/types";
import { formatDate } from "../ui/format";

/** When and by whom any of these keys was last changed. */
export function CalibrationMade({ device, keys }: { device: Device; keys: string[] }) {
  const [last] = keys.flatMap((key) => device.calibration_made[key] ?? []).sort((a, b) => b.t - a.t);
  if (!last) return null;
  return (
    <small>
      Calibration last changed {formatDate(last.t)} by {last.by}
    </small>
  );
}
