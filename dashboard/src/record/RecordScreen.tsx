import { isOperator } from "../api/client";
import { measuringDevices } from "../state/devices";
import { openSessions } from "../state/recording";
import { Empty, Page } from "../ui/layout";
import { NewRecording } from "./NewRecording";
import { OpenRecording } from "./OpenRecording";

export function RecordScreen() {
  const mayStart = isOperator.value && measuringDevices.value.some((device) => !device.recording);
  const open = openSessions.value;
  return (
    <Page title="Recording">
      {mayStart || open.length ? (
        <div class={`cards ${open.length ? "" : "narrow"}`}>
          {open.map((session) => (
            <OpenRecording key={session.id} session={session} />
          ))}
          {mayStart && <NewRecording key="new" />}
        </div>
      ) : (
        <Empty icon="record" title="Nothing is being recorded">
          {isOperator.value ? "Add a device on the overview first." : "An operator can start a recording."}
        </Empty>
      )}
    </Page>
  );
}
