/** The alarms, above every screen. */
import { useEffect, useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import type { Alarm } from "../api/types";
import { sentence } from "../api/wording";
import { findDevice, isLive } from "../state/devices";
import { href } from "../state/router";
import { attempt } from "../state/toasts";
import { Button } from "../ui/controls";
import { formatClock, formatDuration } from "../ui/format";
import { Icon } from "../ui/Icon";
import { takeBaseline } from "./Baseline";
import { PriorityMark, titleOf } from "./marks";
import { soundIsBlocked, wantsSound, monitorsVitals } from "./sound";
import { alarms, baselineOf, isNew, pausedUntil } from "./state";

/** The bar names the rest in a few words, and the alarms' own screen lists them in full. */
export const BAR_ROWS = 1;

const acknowledge = (id: number) => attempt(() => call("alarm.acknowledge", { id }));
const pause = (seconds: number) => attempt(() => call("alarm.pause", { seconds }));

/** Why a latched alarm is no longer watched, where that does not mean that its cause is gone. */
const ENDINGS: Record<string, string> = {
  session_started: "This was before the recording began.",
  session_ended: "This was in a recording that has ended.",
  subject_changed: "This was before the subject was changed.",
  device_changed: "This was before the device was changed.",
  limit_changed: "The limit has been changed since.",
  baseline_changed: "The baseline has been changed since.",
  scale_changed: "This was before the scale of the flow was changed.",
};

function remarkOn(alarm: Alarm): string {
  if (alarm.state === "latched") return ENDINGS[alarm.ending ?? ""] ?? "Over now.";
  if (alarm.state === "no_value") return "There is no value now.";
  return isNew(alarm) ? "" : `Acknowledged by “${alarm.acknowledged_by}”.`;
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

function TakeBaseline({ name }: { name: string }) {
  if (baselineOf(name) || !isOperator.value) return null;
  return <Button onClick={() => attempt(() => takeBaseline(name))}>Take baseline</Button>;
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
      {alarm.kind === "flow_not_watched" && alarm.device && <TakeBaseline name={alarm.device} />}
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

function Others({ others }: { others: Alarm[] }) {
  return (
    <>
      {others.length > 0 && <a href={href("alarms")}>{others.length} more</a>}
      <span class="other-alarms grow">
        {others.map((alarm) => (
          <PriorityMark
            key={alarm.id}
            priority={alarm.priority}
            title={alarm.device ? `${alarm.device}: ${titleOf(alarm)}` : titleOf(alarm)}
          />
        ))}
      </span>
    </>
  );
}

function Controls({ others }: { others: Alarm[] }) {
  const fresh = alarms.value.filter(isNew);
  const canSilence = isOperator.value && fresh.some(({ priority }) => priority !== "low");
  const isMuted = soundIsBlocked.value && wantsSound.value;
  if (!others.length && !canSilence && !isMuted && !pausedUntil.value) return null;
  return (
    <div class="banner alarm-controls">
      <Others others={others} />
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
      <Controls others={alarms.value.slice(BAR_ROWS)} />
      {soundIsBlocked.value && monitorsVitals.value && !wantsSound.value && (
        <p class="sound-blocked badge warn" role="status">
          <Icon name="bell" />
          Alarm sound is blocked until you click on this page
        </p>
      )}
    </>
  );
}
