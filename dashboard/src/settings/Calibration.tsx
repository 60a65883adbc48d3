import { useState } from "preact/hooks";
import { call, isOperator, type FieldValues } from "../api/client";
import { useAction } from "../api/hooks";
import type { Device, Field } from "../api/types";
import { CalibrationMade } from "../device/CalibrationMade";
import { devices, kindOf } from "../state/devices";
import { Button, Labelled } from "../ui/controls";
import { LiveField } from "../ui/Fields";
import { parseNumber } from "../ui/format";
import { Badge, Card, Empty, Notice, Outcome } from "../ui/layout";

const calibrate = (device: Device, keys: FieldValues) =>
  call("device.calibrate", { device: device.name, ...keys });

function parseCurve(text: string): number[][] {
  const points = text
    .split("\n")
    .filter((line) => line.trim())
    .map((line) =>
      line
        .trim()
        .split(/[\s;]+/)
        .map(parseNumber),
    );
  if (points.some((point) => point.length !== 2 || point.some(Number.isNaN)))
    throw new Error("Each line needs two numbers with a space between, such as 0.5 100.");
  return points;
}

function Curve({ device, field }: { device: Device; field: Field }) {
  const [draft, setDraft] = useState<string | null>(null);
  const action = useAction();
  const own = device.calibration[field.name];
  const points = own ?? field.default;
  const text = draft ?? (Array.isArray(points) ? points.map((point) => point.join("  ")).join("\n") : "");
  const send = (curve: () => number[][] | null) =>
    action.run(() => calibrate(device, { [field.name]: curve() }).then(() => setDraft(null)));
  return (
    <fieldset class="stack" disabled={!isOperator.value}>
      <Labelled label={field.label} hint="One point a line: the ratio, then the saturation in %.">
        <textarea rows={4} value={text} onInput={(event) => setDraft(event.currentTarget.value)} />
      </Labelled>
      <div class="row">
        <Button disabled={draft === null} onClick={() => send(() => parseCurve(text))}>
          Save curve
        </Button>
        {own ? (
          <Button kind="quiet" onClick={() => send(() => null)}>
            Back to the default
          </Button>
        ) : (
          <Badge level="warn">Default curve: uncalibrated</Badge>
        )}
        <Outcome action={action} />
      </div>
    </fieldset>
  );
}

export function Calibration() {
  const all = devices.value.filter((device) => device.calibration_fields.length);
  if (!all.length)
    return (
      <Empty icon="sliders" title="Nothing to calibrate here">
        A plethysmograph's gauges and cuff are calibrated on its own screen.
      </Empty>
    );
  return (
    <div class="cards">
      {all.map((device) => (
        <Card
          key={device.name}
          title={device.name}
          actions={<span class="muted">{kindOf(device.driver)}</span>}
        >
          <Notice level="warn">{device.calibration_problem}</Notice>
          {device.calibration_fields.map((field) => (
            <>
              {field.type === "curve" ? (
                <Curve device={device} field={field} />
              ) : (
                <LiveField
                  field={field}
                  value={device.calibration[field.name] ?? field.default}
                  disabled={!isOperator.value}
                  send={(keys) => calibrate(device, keys)}
                />
              )}
              <CalibrationMade device={device} keys={[field.name]} />
            </>
          ))}
        </Card>
      ))}
    </div>
  );
}
