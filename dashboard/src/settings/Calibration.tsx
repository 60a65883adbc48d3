/** Each device's calibration, as steps beside its live values. */
import { useState } from "preact/hooks";
import { call, isOperator, type FieldValues } from "../api/client";
import { useAction } from "../api/hooks";
import type { Device, Field } from "../api/types";
import { sentence } from "../api/wording";
import { CalibratedBadge, CalibrationMade } from "../device/CalibrationMade";
import { Controls, mayControl } from "../device/Controls";
import { Reading } from "../device/indicators";
import { findSource } from "../live/selection";
import { control, devices, kindOf, statusOf } from "../state/devices";
import { Button, Labelled, TextArea } from "../ui/controls";
import { LiveField } from "../ui/Fields";
import { parseNumber } from "../ui/format";
import { Badge, Card, Empty, Notice, Outcome } from "../ui/layout";
import { proceduresOf, type Procedure } from "./calibrationSteps";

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
        <TextArea rows={4} value={text} onValue={setDraft} />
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

/** A calibration value, or else the control of that name. */
function Entry({ device, name }: { device: Device; name: string }) {
  const field = device.calibration_fields.find((each) => each.name === name);
  if (!field) return <Controls device={device} names={[name]} />;
  if (field.type === "curve") return <Curve device={device} field={field} />;
  return (
    <LiveField
      field={field}
      value={device.calibration[name] ?? field.default}
      disabled={!isOperator.value}
      send={(keys) => calibrate(device, keys)}
    />
  );
}

function LaserStep({ device }: { device: Device }) {
  const action = useAction();
  const { mode, action: state } = statusOf(device);
  return (
    <li>
      <div class="row">
        <p class="grow">Measure flow. Nobody may look into the probe.</p>
        {mode === "flow" && state === "play" ? (
          <Badge level="good" icon="check">
            Measuring
          </Badge>
        ) : (
          <Button
            icon="play"
            disabled={!mayControl(device)}
            onClick={() => action.run(() => control(device, { mode: "flow", action: "play" }))}
          >
            Start laser
          </Button>
        )}
      </div>
      <Outcome action={action} part="failure" />
    </li>
  );
}

function LiveValues({ device, channels }: { device: Device; channels: string[] }) {
  const sources = channels.flatMap((channel) => findSource(device, channel) ?? []);
  return (
    <dl class="readouts" aria-label="Present values">
      {sources.map((source) => (
        <div key={source.key} class={`tone-${source.tone}`}>
          <dt>
            {source.label} <small>{source.unit}</small>
          </dt>
          <dd>
            <Reading source={source} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

function Steps({ device, procedure }: { device: Device; procedure: Procedure }) {
  const { title, channels, needsLaser, steps, isDone } = procedure;
  return (
    <section class="stack calibration" aria-label={`${device.name}: ${title}`}>
      <div class="row">
        <h3 class="grow">{title}</h3>
        <CalibratedBadge calibrated={isDone} />
      </div>
      <LiveValues device={device} channels={channels} />
      <ol>
        {needsLaser && <LaserStep device={device} />}
        {steps.map(({ instruction, keys }) => (
          <li key={instruction}>
            <p>{instruction}</p>
            {keys.map((name) => (
              <Entry key={name} device={device} name={name} />
            ))}
            <CalibrationMade device={device} keys={keys} />
          </li>
        ))}
      </ol>
    </section>
  );
}

function DeviceCalibration({ device }: { device: Device }) {
  const procedures = proceduresOf(device);
  const guided = procedures.flatMap(({ steps }) => steps.flatMap(({ keys }) => keys));
  const others = device.calibration_fields.filter(({ name }) => !guided.includes(name));
  return (
    <Card title={device.name} actions={<span class="muted">{kindOf(device.driver)}</span>}>
      <Notice level="warn">{device.calibration_problem && sentence(device.calibration_problem)}</Notice>
      {procedures.map((procedure) => (
        <Steps key={procedure.title} device={device} procedure={procedure} />
      ))}
      {others.map(({ name }) => (
        <div key={name} class="stack calibration">
          <Entry device={device} name={name} />
          <CalibrationMade device={device} keys={[name]} />
        </div>
      ))}
    </Card>
  );
}

export function Calibration() {
  const all = devices.value.filter(
    (device) => device.calibration_fields.length || proceduresOf(device).length,
  );
  if (!all.length)
    return (
      <Empty icon="sliders" title="Nothing to calibrate here">
        None of the devices takes a calibration.
      </Empty>
    );
  return (
    <div class="cards">
      {all.map((device) => (
        <DeviceCalibration key={device.name} device={device} />
      ))}
    </div>
  );
}
