import type { Device, FieldValue } from "../api/types";
import { formatDate } from "../ui/format";
import { Badge } from "../ui/layout";

export function CalibratedBadge({ calibrated }: { calibrated: FieldValue | undefined }) {
  if (!calibrated) return <Badge>Uncalibrated</Badge>;
  return (
    <Badge level="good" icon="check">
      Calibrated
    </Badge>
  );
}

/** When and by whom any of these keys was last changed. */
export function CalibrationMade({ device, keys }: { device: Device; keys: string[] }) {
  const [last] = keys.flatMap((key) => device.calibration_made[key] ?? []).sort((a, b) => b.t - a.t);
  if (!last) return null;
  return (
    <small>
      Calibration last changed {formatDate(last.t)} by “{last.by}”
    </small>
  );
}
