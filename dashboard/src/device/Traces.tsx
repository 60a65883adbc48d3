/** A device's chart recorder: the lanes, and how they are shown. */
import { useState } from "preact/hooks";
import type { Device } from "../api/types";
import { ChannelPicker } from "../charts/ChannelPicker";
import type { Frozen } from "../charts/LiveChart";
import type { Source } from "../live/channels";
import { deviceSources, wavesOf } from "../live/selection";
import { deviceNow, traceOf } from "../live/store";
import { preference } from "../state/preferences";
import { Button, Check, Select } from "../ui/controls";
import { Badge, Empty } from "../ui/layout";
import { Lane } from "./Lane";
import { Spectrum } from "./Spectrum";

const WINDOWS = [0.5, 1, 2, 5, 10, 30, 60, 120, 300].map(
  (s) => [s, s < 60 ? `${s} s` : `${s / 60} min`] as const,
);
const SMOOTHINGS = [
  [0, "No smoothing"] as const,
  ...[0.1, 1, 3, 10].map((s) => [s, `Smooth ${s} s`] as const),
];

/** `channels` is null while the device's own choice holds. */
interface View {
  windowS: number;
  smoothS: number;
  overlay: boolean;
  spectrum: boolean;
  channels: string[] | null;
}

function freeze(device: Device): Frozen {
  const traces = device.streams.map(
    ({ name }) => [name, traceOf({ device: device.name, stream: name })?.snapshot()] as const,
  );
  return { now: deviceNow(device.name), traces: new Map(traces) };
}

function lanesOf(device: Device, { channels, overlay }: View): Source[][] {
  const chosen = deviceSources(device).filter(({ key }) => channels?.includes(key));
  const lanes = channels ? chosen.map((source) => [source]) : wavesOf(device);
  return overlay && lanes.length ? [lanes.flat()] : lanes;
}

export function Traces({ device }: { device: Device }) {
  const windowS = device.driver === "nirs" ? 60 : 10;
  const stored = preference<View>(`view ${device.name}`, {
    windowS,
    smoothS: 0,
    overlay: false,
    spectrum: false,
    channels: null,
  });
  const view = stored.value;
  const change = (part: Partial<View>) => (stored.value = { ...view, ...part });
  const [frozen, setFrozen] = useState<Frozen | null>(null);
  const [picking, setPicking] = useState(false);
  const lanes = lanesOf(device, view);
  return (
    <section class="card stack traces" aria-label="Traces">
      <div class="row">
        <Button
          icon="pause"
          aria-pressed={Boolean(frozen)}
          onClick={() => setFrozen(frozen ? null : freeze(device))}
        >
          Freeze
        </Button>
        <Select
          label="Time window"
          value={view.windowS}
          choices={WINDOWS}
          onValue={(value) => change({ windowS: value })}
        />
        <Select
          label="Smoothing"
          value={view.smoothS}
          choices={SMOOTHINGS}
          onValue={(smoothS) => change({ smoothS })}
        />
        <Button icon="sliders" onClick={() => setPicking(true)}>
          Channels
        </Button>
        <span class="grow">
          {frozen && (
            <Badge level="warn" icon="pause">
              Frozen, not live
            </Badge>
          )}
        </span>
        <div class="row">
          <Check checked={view.overlay} onValue={(overlay) => change({ overlay })}>
            Overlay
          </Check>
          <Check checked={view.spectrum} onValue={(spectrum) => change({ spectrum })}>
            Spectrum
          </Check>
        </div>
      </div>
      {lanes.map((sources) => (
        <Lane
          key={sources[0]?.key}
          sources={sources}
          windowS={view.windowS}
          smoothS={view.smoothS}
          frozen={frozen}
        />
      ))}
      {!lanes.length && (
        <Empty icon="pulse" title="No traces">
          {device.streams.length
            ? "Choose some under Channels."
            : "They appear once the device sends something."}
        </Empty>
      )}
      {view.spectrum && <Spectrum sources={lanes.flat()} frozen={frozen} />}
      {picking && (
        <ChannelPicker
          sources={deviceSources(device)}
          chosen={lanes.flat().map(({ key }) => key)}
          onChosen={(channels) => change({ channels })}
          onClose={() => setPicking(false)}
        />
      )}
    </section>
  );
}
