/** The points as numbers: for an exact time, and for one that was not found and so has no tab to drag. */
import type { ExamPoint } from "../api/types";
import { Button, NumberInput } from "../ui/controls";

interface Props {
  start: number;
  points: ExamPoint[];
  disabled: boolean;
  onMove: (name: string, t: number) => void;
  onPlace: (point: Pick<ExamPoint, "name" | "part">) => void;
  onDetect: (name: string) => void;
}

function originOf(t: number | null, moved: boolean): string {
  if (t === null) return "not found";
  return moved ? "moved by a user" : "detected";
}

export function PointFields({ start, points, disabled, onMove, onPlace, onDetect }: Props) {
  return (
    <details open={points.some(({ t, moved }) => t === null || moved)}>
      <summary>Points, in seconds from the start</summary>
      <div class="point-fields">
        {points.map(({ name, part, label, t, moved }) => (
          <div key={name} class="field">
            <label for={`point-${name}`}>
              {label}
              <small>{originOf(t, moved)}</small>
            </label>
            {t === null && !disabled && (
              <Button kind="quiet" onClick={() => onPlace({ name, part })}>
                Place on the trace
              </Button>
            )}
            {moved && !disabled && (
              <Button kind="quiet" onClick={() => onDetect(name)}>
                Detect again
              </Button>
            )}
            <NumberInput
              id={`point-${name}`}
              disabled={disabled}
              value={t === null ? null : Math.round((t - start) * 100) / 100}
              onValue={(seconds) =>
                seconds !== null && Number.isFinite(seconds) && onMove(name, start + seconds)
              }
            />
          </div>
        ))}
      </div>
    </details>
  );
}
