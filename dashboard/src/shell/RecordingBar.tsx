/** Whether anything is being recorded, and for how long: always in view, with the marking key. */
import { useEffect } from "preact/hooks";
import { connection, isOperator } from "../api/client";
import type { Session } from "../api/types";
import { daemonNow } from "../live/store";
import { StopButton } from "../record/StopButton";
import { devicesLoaded, findDevice, isIdle, isLive, measuringDevices } from "../state/devices";
import { activeSession, chosenSession, mark, openSessions, titleOf } from "../state/recording";
import { href } from "../state/router";
import { Button, Select } from "../ui/controls";
import { DASHES, formatDuration } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Badge } from "../ui/layout";

function markOnKey(event: KeyboardEvent) {
  const typing =
    event.target instanceof Element &&
    event.target.matches("input:not([type=checkbox], [type=range]), textarea, select");
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (event.key.toLowerCase() !== "m" || typing || event.repeat || hasModifier) return;
  if (activeSession.value && isOperator.value) void mark(activeSession.value);
}

export function Elapsed({ session }: { session: Session }) {
  const elapsed = connection.value === "online" ? formatDuration(daemonNow() - session.start) : DASHES;
  return (
    <span class="elapsed" role="timer">
      {elapsed}
      {session.duration_s && <small> of {formatDuration(session.duration_s)}</small>}
    </span>
  );
}

/** The recorded devices from which nothing is coming. A base station's sensors speak for it. */
function silentDevices(sessions: Session[]): { names: string[]; isAsked: boolean } {
  const names = [];
  let isAsked = true;
  for (const { name } of sessions.flatMap((session) => session.devices)) {
    const device = findDevice(name);
    if (device && !measuringDevices.value.includes(device)) continue;
    const hasFailed = !device || !isLive(device) || device.standstill !== null;
    if (hasFailed || isIdle(device)) names.push(name);
    if (hasFailed) isAsked = false;
  }
  return { names, isAsked };
}

/** An open session alone does not mean that anything is being measured. */
function NotMeasuring({ sessions }: { sessions: Session[] }) {
  if (connection.value !== "online" || !devicesLoaded.value) return null;
  const { names, isAsked } = silentDevices(sessions);
  if (!names.length) return null;
  return (
    <Badge level={isAsked ? "neutral" : "bad"} icon="pause">
      {names.length > 1 ? `${names.length} devices are` : `${names[0]} is`} not measuring
    </Badge>
  );
}

export function RecordingBar() {
  useEffect(() => {
    addEventListener("keydown", markOnKey);
    return () => removeEventListener("keydown", markOnKey);
  }, []);
  const session = activeSession.value;
  const all = openSessions.value;
  if (!session)
    return (
      <div class="banner recording">
        <Icon name="record" />
        <span class="grow">
          {connection.value === "online" ? "Not recording" : "Recording state not known"}
        </span>
        {isOperator.value && (
          <a class="button" href={href("record")}>
            New recording
          </a>
        )}
      </div>
    );
  return (
    <div class="banner recording on">
      <span class="dot" />
      <strong>{all.length > 1 ? `Recording (${all.length})` : "Recording"}</strong>
      <Elapsed session={session} />
      <NotMeasuring sessions={all} />
      <span class="grow clip">
        {all.length > 1 ? (
          <Select
            label="Recording to mark or stop"
            value={session.id}
            choices={all.map((open) => [open.id, titleOf(open)] as const)}
            onValue={(id) => (chosenSession.value = id)}
          />
        ) : (
          <a href={href("sessions", session.id)}>{titleOf(session)}</a>
        )}
      </span>
      {isOperator.value && (
        <>
          <Button icon="flag" aria-keyshortcuts="M" onClick={() => mark(session)}>
            Mark <kbd aria-hidden="true">M</kbd>
          </Button>
          <StopButton key={session.id} session={session} />
        </>
      )}
    </div>
  );
}
