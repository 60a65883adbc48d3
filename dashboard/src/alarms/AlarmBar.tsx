/** The alarms, above every screen. */
import { useEffect, useState } from "preact/hooks";
import { call, isOperator, sentence } from "../api/client";
import type { Alarm } from "../api/types";
import { findDevice, isLive } from "../state/devices";
import { href } from "../state/router";
import { attempt } from "../state/toasts";
import { Button } from "../ui/controls";
import { formatClock, formatDuration } from "../ui/format";
import { Icon } from "../ui/Icon";
import { PriorityMark } from "./marks";
import { soundIsBlocked, wantsSound, monitorsVitals } from "./sound";
import { alarms, isNew, pausedUntil } from "./state";

/** The alarms' own screen lists the rest. */
export const BAR_ROWS = 2;

const acknowledge = (id: number) => attempt(() => call("alarm.acknowledge", { id }));
const pause = (seconds: number) => attempt(() => call("alarm.pause", { seconds }));

/** Why a latched alarm is no longer watched, where that does not mean that its cause is gone. */
const ENDINGS: Record<string, string> = {
  session_started: "This was before the recording began.",
  session_ended: "This was in a recording that has ended.",
  subject_changed: "This was before the subject was changed.",
  device_changed: "This was before the device was changed.",
  limit_changed: "The limit has been changed since.",
};

function remarkOn(alarm: Alarm): string {
  if (alarm.state === "latched") return ENDINGS[alarm.ending ?? ""] ?? "Over now.";
  if (alarm.state === "no_value") return "There is no value now.";
  return isNew(alarm) ? "" : `Acknowledged by ${alarm.acknowledged_by}.`;
}

/** The one press that starts a measurement again. It says so, since it lights a laser. */
function Resume({ name }: { name: string }) {
  const device = findDevice(name);
  if (!device?.standstill?.resume || !isOperator.value) return null;
  return (
    <Button
      icon="play"
      disabled={!isLive(device)}
      onClick={() => attempt(() => call("device.resume", { device: name }))}
    >
      Start laser again
    </Button>
  );
}

export function AlarmRow({ alarm }: { alarm: Alarm }) {
  const canAcknowledge = isOperator.value && (isNew(alarm) || alarm.state === "no_value");
  return (
    <div class={`banner alarm priority-${alarm.priority} ${isNew(alarm) ? "new" : ""}`} role="alert">
      <PriorityMark priority={alarm.priority} />
      {alarm.device && <strong>{alarm.device}</strong>}
      <span class="grow">
        {sentence(alarm.message)} {remarkOn(alarm)}
      </span>
      <time>{formatClock(alarm.raised)}</time>
      {alarm.kind === "not_measuring" && alarm.device && <Resume name={alarm.device} />}
      {canAcknowledge && (
        <Button icon="check" onClick={() => acknowledge(alarm.id)}>
          {isNew(alarm) ? "Acknowledge" : "Dismiss"}
        </Button>
      )}
    </div>
  );
}

/** For a modal dialog, which covers the bar. */
export function UrgentAlarm() {
  const alarm = alarms.value.find(isNew);
  return alarm && alarm.priority !== "low" ? <AlarmRow alarm={alarm} /> : null;
}

function Paused() {
  const [now, setNow] = useState(performance.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(performance.now()), 500);
    return () => clearInterval(timer);
  }, []);
  return (
    <>
      <strong>Alarm sound paused for {formatDuration((pausedUntil.value - now) / 1000)}</strong>
      {isOperator.value && <Button onClick={() => pause(0)}>Sound on</Button>}
    </>
  );
}

function Controls({ hidden }: { hidden: number }) {
  const fresh = alarms.value.filter(isNew);
  const canSilence = isOperator.value && fresh.some(({ priority }) => priority !== "low");
  const isMuted = soundIsBlocked.value && wantsSound.value;
  if (!hidden && !canSilence && !isMuted && !pausedUntil.value) return null;
  return (
    <div class="banner alarm-controls">
      {hidden > 0 && <a href={href("alarms")}>{hidden} more</a>}
      <span class="grow" />
      {isMuted && <strong role="alert">The browser has blocked the alarm sound.</strong>}
      {isMuted && <Button icon="bell">Allow sound</Button>}
      {pausedUntil.value > 0 && <Paused />}
      {canSilence && !pausedUntil.value && (
        <Button icon="pause" onClick={() => pause(120)}>
          Pause sound for 2 min
        </Button>
      )}
      {isOperator.value && fresh.length > 1 && (
        <Button onClick={() => fresh.forEach(({ id }) => void acknowledge(id))}>Acknowledge all</Button>
      )}
    </div>
  );
}

export function AlarmBar() {
  const rows = alarms.value.slice(0, BAR_ROWS);
  return (
    <>
      {rows.map((alarm) => (
        <AlarmRow key={alarm.id} alarm={alarm} />
      ))}
      <Controls hidden={alarms.value.length - rows.length} />
      {soundIsBlocked.value && monitorsVitals.value && !wantsSound.value && (
        <p class="sound-blocked badge warn" role="status">
          <Icon name="bell" />
          Alarm sound is blocked until you click on this page
        </p>
      )}
    </>
  );
}
