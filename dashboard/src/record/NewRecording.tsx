import { useState } from "preact/hooks";
import { call, type Params } from "../api/client";
import { useAction } from "../api/hooks";
import { LinkBadge } from "../device/indicators";
import { kindOf, measuringDevices } from "../state/devices";
import { chosenSession } from "../state/recording";
import { Button, Check, Labelled, Select, TextInput, toggled } from "../ui/controls";
import { Card, Notice } from "../ui/layout";
import { SubjectInput } from "./SubjectInput";

const DURATIONS = [
  [0, "When I stop it"] as const,
  ...[1, 5, 10, 30].map((minutes) => [minutes * 60, `After ${minutes} min`] as const),
  ...[1, 8, 12].map((hours) => [hours * 3600, `After ${hours} h`] as const),
];

export function NewRecording() {
  const [subject, setSubject] = useState("");
  const [note, setNote] = useState("");
  const [durationS, setDurationS] = useState(0);
  const [picked, setPicked] = useState<string[] | null>(null);
  const action = useAction();
  const free = measuringDevices.value.filter((device) => !device.recording);
  // Of several devices none is ticked beforehand, since they may be on different patients.
  const chosen = free.map(({ name }) => name).filter((name) => picked?.includes(name) ?? free.length === 1);

  async function start() {
    if (!chosen.length) throw new Error("Choose at least one device.");
    const params: Params<"session.start"> = {
      devices: chosen,
      subject: subject.trim() || null,
      note: note || null,
      duration_s: durationS || null,
    };
    chosenSession.value = (await call("session.start", params)).id;
    setSubject("");
    setNote("");
    setPicked(null);
  }

  return (
    <Card title="New recording">
      <SubjectInput value={subject} onValue={setSubject} />
      <fieldset>
        <legend>Devices</legend>
        {free.map((device) => (
          <Check
            key={device.name}
            checked={chosen.includes(device.name)}
            onValue={(wanted) => setPicked(toggled(chosen, device.name, wanted))}
          >
            <span class="row line">
              <b>{device.name}</b>
              <span class="muted grow clip">{kindOf(device.driver)}</span>
              <LinkBadge device={device} />
            </span>
          </Check>
        ))}
      </fieldset>
      <div class="columns">
        <Labelled label="Note">
          <TextInput maxLength={10000} value={note} onValue={setNote} />
        </Labelled>
        <Labelled label="Ends">
          <Select value={durationS} choices={DURATIONS} onValue={setDurationS} />
        </Labelled>
      </div>
      <Notice level="bad">{action.error}</Notice>
      <Button
        kind="primary"
        icon="record"
        disabled={action.state === "busy"}
        onClick={() => action.run(start)}
      >
        Start recording
      </Button>
      <small>A recording goes on when this page is closed. Starting one lights no laser.</small>
    </Card>
  );
}
